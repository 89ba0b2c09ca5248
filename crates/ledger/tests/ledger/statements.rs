//! Reconciling the payments and payouts of a statement.

use payloom_core::Direction::{Payment, Payout};
use payloom_core::{Error, ErrorKind, Status};
use payloom_ledger::{Fact, ObservationSource, OrderFilter, OrderStatus, ReviewKind, Statement};

use crate::harness::*;

async fn paid_at_oc(shop: &Shop, id: &str) {
    shop.expect(Payment, id).await;
    shop.tell("oc", shop.oc.pay(id)).await;
}

pub(crate) async fn line_settles_an_open_order_only_when_applied_and_is_named(shop: Shop) {
    shop.expect(Payment, "A").await;
    shop.expect(Payout, "B").await;
    let lines = ["A order succeeded 100 in=XXX fee=2", "B payout failed 0"];
    let before = shop.written().await;
    assert_eq!(
        shop.compare("oc", &lines).await,
        ["A status_differs open", "B status_differs open"]
    );
    assert_eq!(shop.written().await, before);

    let found = shop.apply("oc", &lines).await;
    assert_eq!(found, ["A status_differs settled", "B status_differs settled"]);
    assert_eq!(shop.story("B").await, ["payout_failed"]);
    assert_eq!(shop.movements("A").await, ["payment 100.00 PHP"]);
    assert_eq!(shop.events("A").await[0].reason.as_deref(), Some("day.csv, line 2"));
    let entry = shop.history("B").await.remove(0);
    assert!(matches!(entry.fact, Fact::Observation { source: ObservationSource::Statement, .. }));
    assert_eq!(entry.reason.as_deref(), Some("day.csv, line 3"));
    shop.tell("oc", shop.oc.pay("A")).await;
    assert_eq!(shop.story("A").await, ["payment_succeeded"]);
}

pub(crate) async fn line_with_other_money_credits_nothing_and_waits_for_a_person(shop: Shop) {
    for id in ["less", "dollars"] {
        shop.expect(Payment, id).await;
    }
    for id in ["more", "twice"] {
        paid_at_oc(&shop, id).await;
    }
    let lines = [
        "less payment succeeded 60",
        "dollars payment succeeded 100 in=USD",
        "more payment succeeded 120",
        "twice payment succeeded 100 ref=ref-4",
        "twice payment succeeded 100 ref=another",
    ];
    let ids = ["less", "dollars", "more", "twice"];
    assert_eq!(
        shop.apply("oc", &lines).await,
        ids.map(|id| format!("{id} amount_differs in_review"))
    );
    let reviews = shop.reviews().await;
    let mut kinds = Vec::from_iter(reviews.iter().map(|it| it.kind.as_str()));
    kinds.sort_unstable();
    assert_eq!(kinds, ["overpaid", "underpaid", "wrong_currency", "wrong_reference"]);
    assert_eq!(shop.story("less").await, ["review_opened"]);
    assert_eq!((shop.compare("oc", &lines).await.len(), shop.differences().await.len()), (4, 4));

    for review in reviews {
        shop.ledger.reject_review(review.id, "the file is wrong").await.unwrap();
    }
    assert_eq!(
        shop.apply("oc", &lines).await,
        ["more amount_differs decided", "twice amount_differs decided"]
    );
    assert_eq!((shop.reviews().await.len(), shop.differences().await.len()), (0, 0));
}

pub(crate) async fn line_against_an_outcome_is_decided_by_a_query(world: World) {
    let shop = world.open_with(|it| it.confirm_after = std::time::Duration::from_secs(120)).await;
    for id in ["gone", "stands"] {
        shop.sell(id).await;
    }
    shop.wallets.set("gone", Status::Failed);
    let lines = ["gone reversal succeeded 100", "stands reversal succeeded 100"];
    let checking = ["gone status_differs checking", "stands status_differs checking"];
    assert_eq!(shop.apply("wallets", &lines).await, checking);
    assert_eq!(shop.differences().await, checking);
    assert_eq!(shop.order("gone").await.status, OrderStatus::Succeeded);

    let _workers = shop.work();
    shop.poll_for(2 * STALE).await;
    assert_eq!(shop.story("gone").await, ["payment_succeeded", "reversed"]);
    assert_eq!(shop.story("stands").await, ["payment_succeeded"]);
    assert_eq!(shop.differences().await, NOTHING);
    assert_eq!(shop.apply("wallets", &lines).await, ["stands status_differs decided"]);
}

pub(crate) async fn line_against_an_outcome_with_no_query_opens_a_review(shop: Shop) {
    paid_at_oc(&shop, "A").await;
    shop.expect(Payment, "B").await;
    shop.tell("oc", shop.oc.set("B", Status::Failed)).await;
    for (line, id, last) in [
        ("A reversal succeeded 100", "A", "reversed"),
        ("B payment succeeded 100", "B", "payment_succeeded"),
    ] {
        assert_eq!(shop.apply("oc", &[line]).await, [format!("{id} status_differs in_review")]);
        assert_eq!(shop.story(id).await[1..], ["review_opened"]);
        let review = shop.only_review(ReviewKind::Contradiction).await;
        shop.ledger.accept_review(review.id, "the dashboard agrees").await.unwrap();
        assert_eq!(shop.story(id).await[2..], [last]);
        assert_eq!(shop.apply("oc", &[line]).await, NOTHING);
    }
    assert_eq!(shop.differences().await, NOTHING);
}

pub(crate) async fn failed_line_alone_does_not_fail_a_payout_that_can_be_asked_about(shop: Shop) {
    shop.pay_out("wallets", "A").await.unwrap();
    let line = ["A payout failed 100"];
    assert_eq!(shop.reconcile("wallets", &day(&line), true).await.1, ["A status_differs checking"]);
    assert_eq!(shop.story("A").await, NOTHING);
    shop.wallets.set("A", Status::Failed);
    shop.advance(HOUR);
    assert_eq!(shop.apply("wallets", &line).await, ["A status_differs settled"]);
    assert_eq!(shop.story("A").await, ["payout_failed"]);
}

pub(crate) async fn older_statement_is_no_contradiction(shop: Shop) {
    let start = shop.now().as_second();
    shop.expect(Payment, "A").await;
    shop.advance(HOUR);
    let paid = shop
        .oc
        .change("A", |it| (it.status, it.finished_at) = (Status::Succeeded, Some(shop.now())));
    shop.tell("oc", paid).await;
    let failed = format!("A payment failed 100 at={}", start + 60);
    assert_eq!(shop.apply("oc", &["A payment pending 100"]).await, NOTHING);
    assert_eq!(shop.apply("oc", &[&failed]).await, NOTHING);
    shop.advance(HOUR);
    shop.ledger.mark_reversed("A", "charged back").await.unwrap();
    let paid = format!("A payment succeeded 100 at={}", start + HOUR);
    assert_eq!(shop.apply("oc", &[&paid]).await, NOTHING);

    shop.advance(HOUR);
    let again = format!("A payment succeeded 100 at={}", shop.now().as_second());
    assert_eq!(shop.compare("oc", &[&again]).await, ["A status_differs open"]);
}

pub(crate) async fn payment_that_came_and_went_unseen_is_never_credited(shop: Shop) {
    shop.expect(Payment, "A").await;
    let lines = ["A reversal succeeded 100", "A payment succeeded 100"];
    assert_eq!(shop.apply("oc", &lines).await, ["A status_differs settled"]);
    assert_eq!(shop.apply("oc", &lines[1..]).await, NOTHING);
    shop.tell("oc", shop.oc.pay("A")).await;
    assert_eq!(shop.story("A").await, ["payment_failed", "review_opened"]);
}

pub(crate) async fn line_for_no_order_is_stored_until_it_has_one_or_is_dismissed(shop: Shop) {
    shop.pay("wallets", "elsewhere").await.unwrap();
    let lines =
        ["late payment succeeded 100", "elsewhere payment succeeded 100", "- other succeeded 5"];
    let strangers = ["late not_in_ledger open", "elsewhere not_in_ledger open"];
    assert_eq!(shop.apply("oc", &lines).await, strangers);
    assert_eq!(shop.story("elsewhere").await, NOTHING);
    let stored = shop.ledger.differences().into_vec().await.unwrap();
    let other = stored.iter().find(|it| it.line == Some(3)).unwrap();
    shop.ledger.dismiss_difference(other.id.unwrap(), "the other shop's").await.unwrap();
    assert_eq!(shop.differences().await, strangers[..1]);

    shop.expect(Payment, "late").await;
    shop.advance(DAY);
    shop.ledger.prune(shop.now()).await.unwrap();
    let found = shop.apply("oc", &lines).await;
    assert_eq!(found, ["late status_differs settled", "elsewhere not_in_ledger decided"]);
    assert_eq!(shop.differences().await, NOTHING);
}

pub(crate) async fn order_on_no_line_is_asked_about_or_reviewed_and_stays_credited(shop: Shop) {
    let start = shop.now();
    paid_at_oc(&shop, "at-the-edge").await;
    shop.advance(HOUR);
    for id in ["listed", "next-day", "false"] {
        paid_at_oc(&shop, id).await;
    }
    shop.expect(Payout, "in-another-file").await;
    shop.tell("oc", shop.oc.pay("in-another-file")).await;
    shop.sell("W").await;
    shop.advance(HOUR);
    let of_period = |lines| day(lines).with_period(start, shop.now()).unwrap();
    assert_eq!(shop.apply("oc", &["listed payment succeeded 100"]).await, NOTHING);
    assert_eq!(
        shop.apply_statement("wallets", &of_period(&[])).await,
        ["W not_in_statement decided"]
    );

    let statement = of_period(&["listed payment succeeded 100"]);
    let found = shop.apply_statement("oc", &statement).await;
    assert_eq!(found, ["next-day not_in_statement in_review", "false not_in_statement in_review"]);
    assert_eq!(shop.order("false").await.status, OrderStatus::Succeeded);
    assert_eq!(shop.apply("oc", &["next-day payment succeeded 100"]).await, NOTHING);
    let review = shop.only_review(ReviewKind::NotInStatement).await;
    shop.ledger.accept_review(review.id, "the provider has no such payment").await.unwrap();
    assert_eq!(shop.movements("false").await, ["payment 100.00 PHP", "reversal -100.00 PHP"]);
    assert_eq!(shop.apply_statement("oc", &statement).await, ["next-day not_in_statement decided"]);
    assert_eq!(shop.differences().await, NOTHING);
}

pub(crate) async fn totals_show_both_sides(shop: Shop) {
    paid_at_oc(&shop, "A").await;
    shop.expect(Payout, "B").await;
    let lines = [
        "- payment succeeded 100 ref=ref-1 fee=3",
        "- payment succeeded 100 ref=ref-1 fee=3",
        "A refund succeeded 30 id=R1",
        "B payout succeeded 100 fee=1",
        "X payment succeeded 7 in=USD",
        "Y payment failed 50",
        "- other succeeded 900 fee=10",
    ];
    let mut shown = Vec::new();
    for apply in [false, true] {
        let (summary, _) = shop.reconcile("oc", &day(&lines), apply).await;
        assert_eq!((summary.lines, summary.repeated_lines, summary.other_lines), (7, 1, 1));
        assert_eq!((summary.differences, summary.left), (4, if apply { 2 } else { 4 }));
        for it in summary.totals.iter().flat_map(|it| [&it.statement, &it.ledger]) {
            let sums = [it.gross, it.refunds, it.payouts, it.fees].map(|it| it.value().normalize());
            shown.push(format!("{sums:?} {}", it.net));
        }
    }
    let (listed, dollars, none) =
        ("[100, 30, 100, 14] -44.00 PHP", "[7, 0, 0, 0] 7.00 USD", "[0, 0, 0, 0] 0.00 USD");
    assert_eq!(shown[..4], [listed, "[100, 0, 0, 0] 100.00 PHP", dollars, none]);
    assert_eq!(shown[4..], [listed, "[100, 30, 100, 1] -31.00 PHP", dollars, none]);
}

pub(crate) async fn bad_statement_applies_nothing(shop: Shop) {
    shop.expect(Payment, "A").await;
    let lines =
        [Ok(line("A payment succeeded 100")), Err(Error::invalid_request("row 3", "is cut"))];
    assert_eq!(Statement::read("day.csv", lines).unwrap_err().field(), Some("row 3"));
    let mut lines = vec!["A payment succeeded 100"];
    lines.extend(["PHP payment succeeded 1"; 257]);
    let error = shop.ledger.reconcile("oc", &day(&lines)).apply(true).run().await.unwrap_err();
    assert!(error.to_string().contains(r#""PHP" on more than 256 lines"#), "{error}");
    let error = shop.ledger.statement("oc", shop.now(), shop.now()).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidRequest);
    assert_eq!(shop.story("A").await, NOTHING);
}

pub(crate) async fn lines_far_apart_in_a_long_statement_are_taken_together(shop: Shop) {
    let ids = Vec::from_iter((0..1100).map(|n| format!("A{n}")));
    futures_util::future::join_all(ids.iter().map(|id| shop.expect(Payment, id))).await;
    let mut lines =
        Vec::from_iter(ids.iter().map(|id| format!("{id} payment succeeded 100 ref=p{id}")));
    lines.push("- reversal succeeded 100 ref=pA0".into());
    let statement = day(&Vec::from_iter(lines.iter().map(String::as_str)));
    let (summary, _) = shop.reconcile("oc", &statement, true).await;
    assert_eq!((summary.differences, summary.left), (1100, 0));
    assert_eq!(summary.totals[0].ledger.net, php("109900"));
    assert_eq!(shop.story("A0").await, ["payment_failed"]);
}

pub(crate) async fn own_movements_read_back_with_no_difference(shop: Shop) {
    for id in ["plain", "refunded", "reversed", "twice"] {
        paid_at_oc(&shop, id).await;
    }
    shop.expect(Payment, "open").await;
    shop.expect(Payout, "payout").await;
    shop.tell("oc", shop.oc.pay("payout")).await;
    for id in ["refunded", "reversed"] {
        shop.ledger.record_refund(id, "R1", php("30")).await.unwrap();
        shop.tell("oc", refund(id, "r-9", "20")).await;
    }
    shop.ledger.mark_reversed("reversed", "charged back").await.unwrap();
    shop.tell("oc", shop.oc.change("twice", |it| it.provider_ref = Some("again".into()))).await;
    let review = shop.only_review(ReviewKind::WrongReference).await;
    shop.ledger.accept_review(review.id, "paid twice").await.unwrap();

    let lines = shop.ledger.movements(&OrderFilter::new()).into_vec().await.unwrap();
    let statement = Statement::read("export", lines.into_iter().map(Ok::<_, Error>)).unwrap();
    let (summary, found) = shop.reconcile("oc", &statement, false).await;
    assert_eq!((summary.lines, found), (11, Vec::new()));
    assert_eq!(summary.totals[0].statement, summary.totals[0].ledger);
    assert_eq!(summary.totals[0].ledger.net, php("250"));
}

pub(crate) async fn line_for_a_matter_in_review_opens_no_second_one(shop: Shop) {
    shop.expect(Payout, "A").await;
    shop.tell("oc", shop.oc.set("A", Status::Failed)).await;
    shop.tell("oc", shop.oc.change("A", |it| (it.status, it.amount) = (Status::Succeeded, None)))
        .await;
    assert_eq!(shop.apply("oc", &["A payout succeeded 100"]).await, ["A status_differs in_review"]);
    shop.only_review(ReviewKind::PaidAfterFailure).await;
}

pub(crate) async fn payout_that_came_and_went_before_its_statement_needs_nobody(shop: Shop) {
    shop.pay_out("wallets", "A").await.unwrap();
    let paid = format!("A payout succeeded 100 at={}", shop.now().as_second());
    shop.advance(HOUR);
    shop.tell("wallets", shop.wallets.set("A", Status::Failed)).await;
    assert_eq!(shop.apply("wallets", &[&paid]).await, ["A status_differs decided"]);
    assert_eq!(shop.story("A").await, ["payout_failed"]);
}

pub(crate) async fn reversal_is_found_under_its_own_id_and_its_payments_time(shop: Shop) {
    let at = shop.now().as_second();
    shop.expect(Payment, "A").await;
    shop.apply("oc", &[&format!("A payment succeeded 100 ref=T1 at={at}")]).await;
    let reversal = format!("A reversal succeeded 100 ref=CB9 at={}", at - 1);
    assert_eq!(shop.apply("oc", &[&reversal]).await, ["A status_differs in_review"]);
    let review = shop.only_review(ReviewKind::Contradiction).await;
    shop.ledger.accept_review(review.id, "charged back").await.unwrap();
    assert_eq!(shop.order("A").await.status, OrderStatus::Reversed);
}

pub(crate) async fn payout_on_the_statements_of_two_days_was_paid_twice(shop: Shop) {
    shop.expect(Payout, "A").await;
    let lines = [0, 2]
        .map(|days| format!("A payout succeeded 100 at={}", shop.now().as_second() + days * DAY));
    shop.advance(3 * DAY);
    shop.apply("oc", &[&lines[0]]).await;
    assert_eq!(shop.apply("oc", &[&lines[1]]).await, ["A amount_differs in_review"]);
    let review = shop.only_review(ReviewKind::Overpaid).await;
    shop.ledger.accept_review(review.id, "the bank sent it twice").await.unwrap();
    assert_eq!(shop.order("A").await.paid_amount, Some(php("200")));
    for line in &lines {
        assert_eq!(shop.apply("oc", &[line]).await, NOTHING);
    }
}

pub(crate) async fn long_statement_finds_what_short_ones_do(shop: Shop) {
    let ids = Vec::from_iter((0..1200).map(|n| format!("A{n}")));
    futures_util::future::join_all(ids.iter().map(|id| paid_at_oc(&shop, id))).await;
    shop.ledger.mark_reversed("A7", "charged back").await.unwrap();
    let mut lines =
        Vec::from_iter(ids.iter().map(|id| format!("{id} order succeeded 100 in=XXX fee=1")));
    for (number, line) in [
        "A0 payment succeeded 100.01",
        "A1 payment succeeded 100 in=USD",
        "A2 payout succeeded 100",
        "A3 payment failed 100",
        "A4 payment succeeded 100 ref=another",
        "A5 refund succeeded 100 id=R1",
    ]
    .into_iter()
    .enumerate()
    {
        lines[number] = line.to_owned();
    }
    lines.push("A6 reversal succeeded 100".into());
    let lines = Vec::from_iter(lines.iter().map(String::as_str));
    let (summary, found) = shop.reconcile("oc", &day(&lines), false).await;
    let mut apart = shop.compare("oc", &[&lines[..600], &lines[1200..]].concat()).await;
    apart.extend(shop.compare("oc", &lines[600..1200]).await);
    assert_eq!((summary.lines, found.len(), &found), (1201, 7, &apart));
    let listed = &summary.totals[0].statement;
    assert_eq!([listed.gross, listed.fees], [php("119600.01"), php("1194")]);
}
