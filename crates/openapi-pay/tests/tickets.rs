//! Opening tickets, and reading their replies.

use payloom_core::{Direction, ErrorKind, Event, Outcome};
use payloom_openapi_pay::{ErrorCode, TicketKey, TicketRequest, TicketStatus};
use serde_json::{Value, json};

use crate::{account::*, server::*};

fn ticket_data() -> Value {
    json!({ "ticket_no": "WO1", "order_no": "W9", "out_order_no": "W-1", "order_type": "payout" })
}

#[tokio::test]
async fn ticket_about_a_payout_is_signed_with_the_pay_secret_image_included() {
    let (server, client) = gateway([ok(ticket_data())]).await;
    let request = TicketRequest::new("W-1").with_ticket_id("T-1").with_content("未到账");
    let ticket = client.ticket_create(&request.with_image(*b"\x89PNG\r\n")).await.unwrap();
    assert_eq!((ticket.ticket_no.as_str(), ticket.direction), ("WO1", Some(Direction::Payout)));
    assert_eq!(ticket.status, None);

    assert_eq!(calls(&server).await, ["issue-ticket/create"]);
    let body: Value = sent(&server).await[0].body_json().unwrap();
    let expected = json!({
        "merchant_no": "M1", "api_key": "key-77ab", "timestamp": NOW, "nonce": body["nonce"],
        "order_no": "W-1", "out_ticket_no": "T-1", "content": "未到账",
        "image_base64": "iVBORw0K", "image_mime": "image/png",
        "notify_url": "https://shop.example/cb",
    });
    assert_eq!(body, signed(PAY, expected));
}

#[tokio::test]
async fn only_a_ticket_with_an_id_is_sent_again() {
    let plain = TicketRequest::new("W-1");
    for (request, attempts) in [(plain.clone(), 1), (plain.with_ticket_id("T-1"), 3)] {
        let (server, client) = gateway([reply(502, "")]).await;
        assert_eq!(client.ticket_create(&request).await.unwrap_err().outcome(), Outcome::Unknown);
        assert_eq!(sent(&server).await.len(), attempts);
    }
}

#[tokio::test]
async fn ticket_past_a_limit_is_refused_before_sending() {
    let (server, client) = gateway([ok(ticket_data())]).await;
    let about = || TicketRequest::new("W-1");
    let jpeg = |bytes: usize| [&b"\xff\xd8\xff"[..], &vec![0; bytes - 3]].concat();
    for (field, request) in [
        ("order_id", TicketRequest::new("")),
        ("ticket_id", about().with_ticket_id("")),
        ("ticket_id", about().with_ticket_id("t".repeat(65))),
        ("content", about().with_content("长".repeat(1001))),
        ("image", about().with_image(*b"GIF89a")),
        ("image", about().with_image(jpeg(5 * 1024 * 1024 + 1))),
        ("notify_url", about().with_notify_url("shop.example")),
        ("notify_url", about().with_notify_url(format!("https://a.example/{}", "p".repeat(238)))),
    ] {
        let error = client.ticket_create(&request).await.unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::InvalidRequest, Some(field)));
    }
    assert!(sent(&server).await.is_empty());
    client.ticket_create(&about().with_content("长".repeat(1000))).await.unwrap();
}

#[tokio::test]
async fn query_gives_the_replies_or_none_and_never_another_ticket() {
    let answered = with(
        ticket_data(),
        json!({
            "status": "replied", "content": "Ana Cruz got nothing", "has_photo": true,
            "created_at": "2026-01-01T00:00:00.250Z", "replied_at": null, "replies_truncated": false,
            "replies": [{
                "reply_id": 7, "content": "paid to Ana Cruz", "original_content": "已付",
                "has_photo": false, "has_attachment": true, "created_at": "2026-01-01T01:00:00.000Z",
            }],
        }),
    );
    let replies = [refusal(200, 300_308), refusal(200, 300_309), ok(answered)];
    let (server, client) = gateway(replies).await;
    assert_eq!(client.ticket_query(TicketKey::Order("W-1")).await.unwrap(), None);
    let refused = client.ticket_create(&TicketRequest::new("W-1")).await.unwrap_err();
    assert_eq!(ErrorCode::of(&refused), Some(ErrorCode::TicketRefused));

    let ticket = client.ticket_query(TicketKey::Ticket("WO1")).await.unwrap().unwrap();
    assert_eq!(sent(&server).await[2].body_json::<Value>().unwrap()["ticket_no"], "WO1");
    assert_eq!((&ticket.status, ticket.has_photo), (&Some(TicketStatus::Replied), true));
    assert_eq!(ticket.created_at.unwrap().as_millisecond(), NOW * 1000 + 250);
    let reply = &ticket.replies[0];
    assert_eq!((reply.reply_id.as_str(), reply.has_attachment), ("7", true));
    assert_eq!(reply.original_content.as_deref(), Some("已付"));
    assert!(!format!("{ticket:?} {reply:?}").contains("Ana"));

    assert_eq!(client.ticket_query(TicketKey::Order("W9")).await.unwrap(), Some(ticket));
    for other in [TicketKey::Ticket("WO2"), TicketKey::Order("W-2")] {
        assert_eq!(client.ticket_query(other).await.unwrap_err().kind(), ErrorKind::InvalidReply);
    }
}

#[test]
fn replys_callback_keeps_its_id_which_its_text_cannot_swallow() {
    let read = |body: &Value| read_with(&offline(), body.to_string().as_bytes());
    let more =
        json!({ "reply_id": "7", "event_id": "E1", "notify_timestamp": NOW, "content": "hi" });
    let mut body = signed(PAY, with(ticket_callback(), more));
    let Event::Other(notice) = read(&body).unwrap() else { panic!() };
    assert_eq!(notice.reply_id.as_deref(), Some("7"));

    body.as_object_mut().unwrap().remove("event_id");
    body["content"] = json!("hi&event_id=E1");
    assert_eq!(read(&body).unwrap_err().field(), Some("event_id"));
}
