use payloom_statement::Layout;

use crate::support::{assert_refused, briefly, read, try_read};

#[test]
fn own_columns_fill_every_field() {
    let file = "order_id,provider_ref,type,status,amount,paid_amount,currency,fee,refund_id,refund_ref,time,note
007,p1,refund,pending,10,9.50,usd,-0.30,r1,re_1,2026-03-01T10:00:00+08:00,hello\n";
    let line = read(file, "").remove(0);
    assert_eq!(briefly(file, ""), ["2 007 refund pending 9.50 USD"]);
    let ids = [line.provider_ref, line.refund_id, line.refund_ref].map(Option::unwrap);
    assert_eq!(ids, ["p1", "r1", "re_1"]);
    assert_eq!(line.fee.unwrap().to_string(), "-0.30 USD");
    assert_eq!(line.time.unwrap().to_string(), "2026-03-01T02:00:00Z");
}

#[test]
fn an_id_and_an_amount_are_enough() {
    assert_eq!(
        briefly("Order ID,AMOUNT,Card type\nA,5,visa", ""),
        ["2 A order succeeded 5.00 XXX"]
    );
}

#[test]
fn a_layout_maps_columns_and_words() {
    let layout = r#"columns = { order_id = "No", amount = "Paid", status = "State", type = "Kind" }
        statuses = { succeeded = ["1"], failed = ["-1"] }
        types = { payment = ["Sale"], payout = ["Cash out"], other = ["Fee"] }
        currency = "PHP""#;
    let file = "No,Paid,State,Kind\nA,5,1,SALE\nB,,-1,Sale\nC,-7,1,cash out\n,-2,,Fee\n";
    let lines = [
        "2 A payment succeeded 5.00 PHP",
        "3 B payment failed 0.00 PHP",
        "4 C payout succeeded 7.00 PHP",
        "5  other succeeded 2.00 PHP",
    ];
    assert_eq!(briefly(file, layout), lines);
    assert_refused("No,Paid,Kind\nA,5,Sale\n", layout, &["no column \"State\"", "columns.status"]);
}

#[test]
fn the_ledgers_own_words_read_back() {
    let orders = "order_id,direction,status,raw_status,amount\nA,payment,expired,x,1
B,payout,reversed,x,2\nC,payment,authorized,x,3\n";
    let lines = [
        "2 A payment failed 1.00 XXX",
        "3 B reversal succeeded 2.00 XXX",
        "4 C payment pending 3.00 XXX",
    ];
    assert_eq!(briefly(orders, ""), lines);
    let events = "type,order_id,direction,amount\nrefund_failed,A,payment,1\namount_corrected,B,payment,'-2\n";
    assert_eq!(briefly(events, ""), ["2 A refund failed 1.00 XXX", "3 B other succeeded 2.00 XXX"]);
}

#[test]
fn a_column_that_may_be_a_status_or_type_is_not_passed_over() {
    let file = "order_id,amount,Result\nA,5,declined\n";
    assert_refused(file, "", &["\"Result\"", "[statements.oc]", "columns.status"]);
    assert_eq!(read(file, "columns.status = ''").len(), 1);
    assert_refused("order_id,amount,交易类型\nA,5,退款\n", "", &["交易类型", "columns.type"]);
}

#[test]
fn doubtful_lines_are_refused_by_row_and_column() {
    let refused =
        |rows, words| assert_refused(format!("order_id,amount,type,status\n{rows}\n"), "", words);
    refused("A,5,payment,done", &["row 2, column \"status\"", "\"done\"", "`statuses`"]);
    refused("A,5,payment,", &["row 2, column \"status\"", "empty"]);
    refused("A,5,sale,succeeded", &["row 2, column \"type\"", "`types`"]);
    refused("A,,payment,succeeded", &["row 2, column \"amount\""]);
    refused(",5,payment,succeeded", &["row 2, column \"order_id\""]);
    refused("A,-5,payment,succeeded", &["row 2", "negative"]);
    assert_refused("order_id,amount\nA,(5.00)\n", "", &["row 2", "negative", "columns.type"]);
    assert_refused("order_id,amount,amount\nA,1,2\n", "", &["two columns"]);
}

#[test]
fn unknown_columns_give_a_table_that_works_when_pasted() {
    let file = "Daily report\n\nMerchant Order;Paid;Finished\nA;5,00;2026-03-01\n";
    let message = try_read(file, "").unwrap_err().to_string();
    assert!(message.contains(r#""Merchant Order", "Paid", "Finished""#), "{message}");
    let table = message.split_once("[statements.oc]\n").unwrap().1;
    assert_eq!(briefly(file, table), ["4 A order succeeded 5.00 XXX"]);
}

#[test]
fn messages_hold_no_control_characters() {
    assert_refused("order_id,amount\nA,1\u{1b}[2J\u{202e}\n", "", &[r#""1\u001B[2J\u202E""#]);
}

#[test]
fn bad_settings_are_refused() {
    for (layout, words) in [
        ("colums = {}", "colums"),
        ("columns.amout = 'A'", "amout"),
        ("statuses = { failed = ['X'], pending = ['x'] }", "two meanings"),
        ("time_zone = 'Manila'", "must be a time zone"),
        ("date_format = 'DD/MM/YYYY'", "must give the day"),
        ("encoding = 'chinese5'", "must be an encoding"),
    ] {
        let error = toml::from_str::<Layout>(layout).unwrap_err();
        assert!(error.message().contains(words), "{error}");
    }
}

#[test]
fn our_own_export_is_read_whatever_the_providers_layout() {
    let layout = "columns = { order_id = 'Order', amount = 'Paid' }\ndecimal = ','";
    let export =
        "order_id,provider_ref,type,status,amount,currency\nA,P1,payout,succeeded,1.50,PHP\n";
    assert_eq!(briefly(export, layout), ["2 A payout succeeded 1.50 PHP"]);
}
