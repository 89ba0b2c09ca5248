use crate::support::{assert_refused, read};

fn column(name: &str, cells: &[&str]) -> String {
    let rows: String = cells.iter().map(|cell| format!("A;1;{cell}\n")).collect();
    format!("order_id;amount;{name}\n{rows}")
}

fn amount(cells: &[&str], layout: &str) -> String {
    read(column("paid_amount", cells), layout)[0].amount.to_string()
}

fn time(cells: &[&str], layout: &str) -> String {
    read(column("time", cells), layout)[0].time.unwrap().to_string()
}

#[test]
fn amounts_are_read_as_people_write_them() {
    for text in [
        "1234.5",
        "1.23450E+03",
        "1,234.50",
        "1.234,50",
        "1\u{a0}234,5",
        "1'234.50",
        "１２３４．５",
    ] {
        assert_eq!(amount(&[text], ""), "1234.50 XXX", "{text}");
    }
    assert_eq!(amount(&["PHP 12,34,567"], ""), "1234567.00 PHP");
    assert_eq!(amount(&["₱5"], ""), "5.00 PHP");
    assert_eq!(amount(&["$1,234.50"], "currency = 'USD'"), "1234.50 USD");
    assert_refused(column("paid_amount", &["$5"]), "", &["row 2", "set `currency`"]);
    assert_refused(column("Currency Code", &["JPY"]), "", &["columns.currency"]);
    assert_eq!(amount(&["0.125"], ""), "0.125 XXX");
    for text in ["1,2,3", "1e3", "1.23E+03", "12 34", "5k", "5 CR", "5%", "NaN", "1.2.3,4"] {
        assert_refused(column("paid_amount", &[text]), "", &["row 2", "not an amount"]);
    }
}

#[test]
fn an_ambiguous_amount_is_decided_by_its_column_or_a_setting() {
    assert_eq!(amount(&["1,500", "7", "2.50"], ""), "1500.00 XXX");
    assert_eq!(amount(&["1,500", "7", "2,50"], ""), "1.50 XXX");
    assert_eq!(amount(&["1,500"], "decimal = '.'"), "1500.00 XXX");
    assert_eq!(amount(&["1.500"], "currency = 'KWD'"), "1.500 KWD");
    let words = ["row 2, column \"paid_amount\"", "decimal"];
    assert_refused(column("paid_amount", &["1,500", "7"]), "", &words);
    assert_refused(column("paid_amount", &["1,500", "2.50", "2,50"]), "", &words);
    assert_refused(column("paid_amount", &["2,50"]), "decimal = '.'", &words);
}

#[test]
fn times_are_read_as_people_write_them() {
    for text in [
        "2026-03-14 15:30",
        "2026-03-14T23:30:00+0800",
        "2026/3/14 3:30 PM",
        "14.03.2026 15:30:00",
        "Sat, 14 Mar 2026 15:30:00 GMT",
        "March 14th, 2026 15:30",
        "2026年3月14日 15:30",
        "2026. 3. 14. 오후 3:30",
        "20260314153000",
        "1773502200",
        "1773502200000",
    ] {
        assert_eq!(time(&[text], ""), "2026-03-14T15:30:00Z", "{text}");
    }
    assert_eq!(time(&["2026-03-14"], "time_zone = 'Asia/Manila'"), "2026-03-14T15:59:59.999Z");
    assert_refused(column("time", &["2026-02-30"]), "", &["row 2", "date_format"]);
}

#[test]
fn an_ambiguous_date_is_decided_by_its_column_or_a_setting() {
    assert_eq!(time(&["03/04/2026 9:00", "13/04/2026"], ""), "2026-04-03T09:00:00Z");
    assert_eq!(time(&["03/04/2026 9:00", "04/13/2026"], ""), "2026-03-04T09:00:00Z");
    assert_eq!(time(&["03/04/2026 9:00"], "date_format = '%d/%m/%Y'"), "2026-04-03T09:00:00Z");
    assert_eq!(time(&["03/04/26"], "date_format = '%m/%d/%y'"), "2026-03-04T23:59:59.999Z");
    assert_refused(column("time", &["03/04/2026"]), "", &["row 2, column \"time\"", "date_format"]);
}

#[test]
fn ids_lose_their_guards_and_nothing_else() {
    let id = |text| read(column("provider_ref", &[text]), "").remove(0).provider_ref.unwrap();
    for text in ["007", "007\0", "007\t", "\"007\t\"", "=\"007\"", "\"=\"\"007\"\"\"", "`007"] {
        assert_eq!(id(text), "007");
    }
    assert_eq!([id("'=1+1"), id("'a"), id("1e45")], ["=1+1", "'a", "1e45"]);
    for text in ["1.23457E+17", "1,23457E+17", "1E+18"] {
        let words = ["row 2, column \"provider_ref\"", "spreadsheet"];
        assert_refused(column("provider_ref", &[text]), "", &words);
    }
}
