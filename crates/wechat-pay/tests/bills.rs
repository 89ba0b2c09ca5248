//! A bill is whole and checked, or is an error.

use std::time::Duration;

use payloom::{ErrorKind, StatementQuery, Timestamp, sandbox::Fault};

use crate::support::{request, start};

const DAY: Duration = Duration::from_secs(86_400);

/// One second, this many days ago.
fn moment(days: u32) -> StatementQuery {
    let start = Timestamp::now() - DAY * days;
    StatementQuery::new(start, start + Duration::from_secs(1)).unwrap()
}

#[tokio::test]
async fn no_bill_is_an_empty_day_only_when_one_would_be_there() {
    let (sandbox, wechat) = start().await;
    assert_eq!(wechat.statement(&moment(3)).await.unwrap().lines, []);
    assert_eq!(wechat.statement(&moment(100)).await.unwrap_err().kind(), ErrorKind::NotFound);

    let none = r#"{"code":"NO_STATEMENT_EXIST","message":""}"#;
    sandbox.inject("wechat", Fault::reply(400, none)).unwrap();
    let early = wechat.statement(&moment(0)).await.unwrap_err();
    sandbox.set("wechat", "bills", "creating").unwrap();
    for error in [early, wechat.statement(&moment(3)).await.unwrap_err()] {
        assert!(error.is_retryable() && error.message().contains("not ready"), "{error}");
    }
}

#[tokio::test]
async fn a_bill_that_does_not_match_its_hash_gives_no_line() {
    let (sandbox, wechat) = start().await;
    wechat.create_payment(&request("A-1001", "5", "qr")).await.unwrap();
    let other = "交易时间,微信订单号,商户订单号,交易状态,订单金额\r\n总交易单数\r\n`0\r\n";
    sandbox.inject("wechat", Fault::reply(200, other).on("billdownload/file").times(3)).unwrap();
    let error = wechat.statement(&moment(0)).await.unwrap_err();
    assert!(error.message().contains("does not match its SHA-1 hash"), "{error}");
}
