use std::time::Duration;

use payloom_core::{Error, Timestamp, json::Value, sign::Signer};
use payloom_transport::{HttpOptions, Repeat, Request, Transport};

use crate::{
    post,
    server::{Server, reply},
    transport,
};

async fn send(transport: &Transport, build: fn() -> Request<'static>) -> Result<Value, Error> {
    transport.call("x", Repeat::Safe, |_| Ok(build()), |reply| reply.json()).await
}

#[tokio::test]
async fn a_base_url_keeps_its_path_with_one_slash() {
    for (base, path) in
        [("", "/pay"), ("/", "/pay"), ("/proxy", "/proxy/pay"), ("/proxy/", "/proxy/pay")]
    {
        let server = Server::start([]).await;
        let transport = transport(&format!("{}{base}", server.url), HttpOptions::new());
        post(&transport, Repeat::Never).await.unwrap();
        let request = &server.requests()[0];
        assert!(request.starts_with(&format!("POST {path} HTTP/1.1\r\n")), "{request}");
        assert!(request.contains("\r\nuser-agent: payloom/"), "{request}");
        assert!(request.contains("\r\ncontent-length: 21\r\n"), "{request}");
        assert!(request.ends_with("\r\n\r\n{\"account\":\"0012345\"}"), "{request}");
    }
}

#[tokio::test]
async fn users_text_stays_text_in_a_path_query_form_or_header() {
    let server = Server::start([]).await;
    let transport = transport(&format!("{}/v1", server.url), HttpOptions::new());
    send(&transport, || {
        Request::post_form("orders", &[("note", "a&b=c")])
            .with_segment("../a?b#%2e")
            .with_parameter("q", "1&x=2 é")
    })
    .await
    .unwrap();
    let request = &server.requests()[0];
    let line = "POST /v1/orders/..%2Fa%3Fb%23%252e?q=1%26x%3D2+%C3%A9 ";
    assert!(request.starts_with(line) && request.ends_with("note=a%26b%3Dc"), "{request}");

    send(&transport, || Request::get("orders").with_segment("..")).await.unwrap_err();
    Request::get("x").with_header("x-id", "1\r\nx-admin: 1").unwrap_err();
    assert_eq!(server.requests().len(), 1);
}

#[tokio::test]
async fn a_link_in_a_reply_cannot_lead_to_another_origin() {
    let (provider, other) = (Server::start([]).await, Server::start([]).await);
    let transport = transport(&format!("{}/api/v1", provider.url), HttpOptions::new());
    send(&transport, || Request::get_link("/files/1?token=t")).await.unwrap();
    assert!(provider.requests()[0].starts_with("GET /files/1?token=t "));

    let build = |_| Ok(Request::get_link(&other.url));
    transport.call("x", Repeat::Safe, build, |_| Ok(())).await.unwrap_err();
    assert!(other.requests().is_empty());
}

#[test]
fn a_link_to_an_allowed_host_needs_https_and_its_usual_port() {
    let transport = transport("http://127.0.0.1:9", HttpOptions::new());
    let target = |link| transport.target(&Request::get_link(link).allowing_host("bills.example"));
    assert_eq!(target("https://bills.example/1").unwrap(), "/1");
    for link in ["http://bills.example/1", "https://bills.example:8/1", "https://a.bills.example/"]
    {
        assert_eq!(target(link).unwrap_err().field(), Some("link"));
    }
}

#[tokio::test]
async fn a_configured_proxy_gets_the_request() {
    let (provider, proxy) = (Server::start([]).await, Server::start([]).await);
    let options = HttpOptions::new().with_proxy(proxy.url.replace("//", "//me:hunter2@"));
    assert!(!format!("{options:?}").contains("hunter2"));
    post(&transport(&provider.url, options), Repeat::Never).await.unwrap();
    assert!(proxy.requests()[0].starts_with(&format!("POST {}/pay ", provider.url)));
    assert!(provider.requests().is_empty());
}

#[tokio::test]
async fn what_a_provider_echoes_is_hidden() {
    let echo = r#"{"why":"t0ken s3cret 0012345 \u674e\u4f1f cannot take PHP"}"#;
    let server = Server::start([reply(422, "", echo)]).await;
    let signer = Signer::new("secret", &"s3cret".into()).unwrap();
    let transport = transport(&server.url, HttpOptions::new()).hiding(&signer);
    let build = |_: Timestamp| {
        let body = r#"{"to":{"no":"0012345","name":"李伟"},"currency":"PHP"}"#;
        Request::post_json("pay", body.into()).with_header("authorization", "Bearer t0ken")
    };
    let error = transport.call("x", Repeat::Safe, build, |reply| reply.json::<Value>()).await;
    assert_eq!(
        error.unwrap_err().provider_message().unwrap(),
        r#"{"why":"<redacted> <redacted> <redacted> <redacted> cannot take PHP"}"#
    );
}

#[test]
fn a_wrong_setting_is_named() {
    let fault = |url, options| Transport::new("acme", url, options).unwrap_err();
    for url in [
        "http://api.example",
        "http://localhost.example",
        "http://127.0.0.1.example",
        "ftp://127.0.0.1",
        "api.example/v1",
        "https://me:hunter2@api.example",
        "https://api.example/?key=hunter2",
    ] {
        let error = fault(url, HttpOptions::new());
        assert_eq!(error.field(), Some("base_url"), "{url}");
        assert!(!format!("{error:?}").contains("hunter2"));
    }
    for (options, setting) in [
        (HttpOptions::new().with_timeout(Duration::ZERO), "timeout"),
        (HttpOptions::new().with_timeout(Duration::MAX), "timeout"),
        (HttpOptions::new().with_max_attempts(0), "max_attempts"),
        (HttpOptions::new().with_deadline(Duration::MAX), "http.deadline"),
        (HttpOptions::new().with_proxy("proxy.example"), "http.proxy"),
    ] {
        assert_eq!(fault("http://[::1]", options).field(), Some(setting));
    }
}
