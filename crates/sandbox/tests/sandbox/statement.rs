use jiff::{SignedDuration, Timestamp};
use payloom_sandbox::{ErrorKind, Ruling};
use serde_json::json;

use crate::merchant::{Merchant, reply};

impl Merchant {
    /// Each line's order, type, status, amount and fee.
    pub(crate) fn statement(&self, provider: &str) -> Vec<String> {
        let lines = self.sandbox.statement(provider, ..).unwrap().into_iter();
        let lines = lines.map(|it| {
            let fee = it.fee.map(|fee| format!(", fee {fee}")).unwrap_or_default();
            format!("{} {} {} {}{fee}", it.order_id.unwrap(), it.kind, it.status, it.amount)
        });
        lines.collect()
    }
}

#[tokio::test]
async fn every_outcome_has_a_line_and_a_reversal_follows_its_success() {
    let m = Merchant::start().await;
    for id in ["late", "failed", "open"] {
        m.wallets("pay/create", m.payment(id)).await;
    }
    m.wallets("payout/create", m.payout("W")).await;
    let (late, payout) = (m.sandbox.payment("wallets", "late"), m.sandbox.payout("wallets", "W"));
    late.fail().unwrap();
    late.settle_for("90").unwrap();
    late.refund("5").unwrap();
    m.sandbox.payment("wallets", "failed").fail().unwrap();
    payout.settle().unwrap();
    payout.reverse().unwrap();
    payout.settle().unwrap();
    let expected = [
        "late payment succeeded 90.00 PHP, fee 0.90 PHP",
        "late refund succeeded 5.00 PHP",
        "failed payment failed 100.00 PHP",
        "W payout succeeded 100.00 PHP, fee 1.00 PHP",
        "W reversal succeeded 100.00 PHP, fee -1.00 PHP",
        "W payout succeeded 100.00 PHP, fee 1.00 PHP",
    ];
    assert_eq!(m.statement("wallets"), expected);
    assert!(m.statement("oc").is_empty());
    assert_eq!(m.sandbox.statement("creators", ..).unwrap_err().kind(), ErrorKind::Unsupported);
}

#[tokio::test]
async fn lines_have_the_ids_and_times_of_the_callbacks() {
    let m = Merchant::start().await;
    m.wallets("pay/create", m.payment("A")).await;
    let payment = m.sandbox.payment("wallets", "A");
    payment.settle().unwrap();
    payment.refund("5").unwrap();
    let (told, lines) = (m.callbacks().await, m.sandbox.statement("wallets", ..).unwrap());
    assert_eq!(json!(lines[0].provider_ref), told[0]["order_no"]);
    assert_eq!(lines[0].time, told[0]["paid_at"].as_str().unwrap().parse().ok());
    assert_eq!(json!(lines[1].refund_ref), told[1]["refund_no"]);
    assert_eq!(json!(lines[1].refund_id), told[1]["out_refund_no"]);
}

#[tokio::test]
async fn a_ruling_pays_nothing_twice_and_can_take_a_payment_back() {
    let m = Merchant::start().await;
    reply(m.exchange_request("order/match", &crate::exchange::payment("A"))).await;
    let payment = m.sandbox.payment("exchange", "A");
    payment.settle().unwrap();
    for ruling in [Ruling::Complete, Ruling::Dismiss, Ruling::Cancel, Ruling::Cancel] {
        payment.dispute().unwrap();
        payment.resolve(ruling).unwrap();
    }
    let lines = m.sandbox.statement("exchange", ..).unwrap();
    assert_eq!(Vec::from_iter(lines.iter().map(|it| it.kind.as_str())), ["payment", "reversal"]);
}

#[tokio::test]
async fn the_file_holds_its_period_and_no_formula() {
    let m = Merchant::start().await;
    let payment = m.sandbox.payment("oc", "=1+1,\"x\"");
    payment.create("7.5", "USD").unwrap();
    let number = payment.settle().unwrap().provider_ref;
    m.sandbox.set_clock_offset(7200).unwrap();
    payment.reverse().unwrap();
    let paid_at = m.sandbox.statement("oc", ..).unwrap()[0].time.unwrap();
    let file = async |query: String| {
        let url = format!("{}/_sandbox/oc/statement.csv?{query}", m.sandbox.url());
        m.http.get(url).send().await.unwrap().text().await.unwrap()
    };
    let header =
        "order_id,provider_ref,type,status,amount,currency,fee,refund_id,refund_ref,time\r\n";
    let row = format!(r#""'=1+1,""x""",{number},payment,succeeded,7.50,USD,,,,{paid_at}"#);
    let soon = Timestamp::now() + SignedDuration::from_hours(1);
    assert_eq!(file(format!("from={paid_at}&to={soon}")).await, format!("{header}{row}\r\n"));
    assert_eq!(file(format!("to={paid_at}")).await, header);
    assert_eq!(file(String::new()).await.lines().count(), 3);
    for query in ["from=today", "day=1", &format!("from={soon}&to={paid_at}")] {
        assert_eq!(m.read(&format!("oc/statement.csv?{query}")).await["error"], "invalid_input");
    }
}
