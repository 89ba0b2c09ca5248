//! `movements`, and `--csv`.

use crate::shop::{EXPECT, PAYOUT, Shop};

const IDS: [&str; 7] = ["00123", "12345678901234567890", "=1+1", "-5", "1E5", "MAR-1", "订单,1"];

#[test]
fn exports_read_back_with_no_difference() {
    let shop = Shop::new();
    for id in IDS {
        shop.json(&format!("{EXPECT}={id}"));
        shop.json(&format!("orders mark-succeeded --order={id} --reason paid"));
    }
    for refund in ["007", "@R2"] {
        let money = "--amount 2 --currency USD";
        shop.json(&format!("orders record-refund --order 00123 --refund-id {refund} {money}"));
    }
    shop.json("orders mark-reversed --order 1E5 --reason chargeback");
    shop.json(&format!("{EXPECT} unpaid"));
    shop.json(&format!("{PAYOUT} W-1 --yes"));
    shop.sandbox.payout("wallets", "W-1").settle().unwrap();
    shop.json("status --order W-1");

    let kinds = "payment refund refund payment payment payment payment reversal payment payment";
    assert_eq!(shop.column("movements", "type"), format!("{kinds} payout"));
    for (export, name, lines) in [
        ("movements", "oc", 10),
        ("movements", "wallets", 1),
        ("orders", "oc", 8),
        ("orders", "wallets", 1),
        ("events", "oc", 10),
        ("events", "wallets", 1),
    ] {
        let file = shop.run(&format!("{export} --provider {name} --csv")).exits(0).stdout;
        shop.write("export.csv", &file);
        let found = shop.json(&format!("reconcile {name} --file export.csv"));
        assert_eq!((found.len(), &found[0]["summary"]["lines"]), (1, &lines.into()), "{file}");
    }
}

#[test]
fn no_cell_runs_and_no_id_becomes_a_number() {
    let shop = Shop::new();
    shop.json(&format!("{EXPECT} A"));
    let cells = [
        ("=1+1", "'=1+1"),
        ("+A1", "'+A1"),
        ("-5", "'-5"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("00123", "00123\t"),
        ("12345678901234567890", "12345678901234567890\t"),
        ("2026-03-01", "2026-03-01\t"),
        ("SEPT2", "SEPT2\t"),
        ("1e5", "1e5\t"),
        ("TRUE", "TRUE\t"),
        ("A-1001", "A-1001"),
        ("\"订单,1\"", "\"订单,1\""),
    ];
    let lines: String = cells.iter().map(|(id, _)| format!("{id},1250.5,USD\n")).collect();
    shop.write("day.csv", &format!("order_id,amount,currency\n{lines}"));
    let file = shop.run("reconcile oc --file day.csv --csv").exits(4).stdout;
    let rows: Vec<_> = file.split_terminator("\r\n").collect();
    assert!(rows[0].starts_with("\u{feff}difference,order_id,line,"), "{file}");
    assert_eq!(rows.len(), cells.len() + 1);
    for (number, (_, cell)) in (2..).zip(cells) {
        let start = format!("not_in_ledger,{cell},{number},open,,order,succeeded,1250.50,USD,");
        assert!(rows[number - 1].starts_with(&start), "{start:?} in {file}");
    }

    let mut mark = shop.command("orders mark-failed --order A --reason");
    assert!(mark.arg("=HYPERLINK(\"x\")").status().unwrap().success());
    shop.run("events --csv").exits(0).prints(",\"'=HYPERLINK(\"\"x\"\")\",");
}

#[test]
fn an_empty_export_has_its_header_and_json_is_refused_beside_it() {
    let shop = Shop::with_ledger();
    let header = "order_id,provider_ref,type,status,amount,currency,fee,refund_id,refund_ref,time";
    assert_eq!(shop.run("movements --csv").exits(0).stdout, format!("\u{feff}{header}\r\n"));
    for words in ["orders", "events", "movements", "differences", "reconcile oc --file x"] {
        shop.run(&format!("--json {words} --csv")).exits(2).says("--csv cannot be given");
    }
    shop.run("orders --order A --csv").exits(2).says("--csv");
    shop.run("orders --csv kept").exits(2).says("for the listing");
}
