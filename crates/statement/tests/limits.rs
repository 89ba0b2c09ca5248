use std::io::Write;

use flate2::write::GzEncoder;

use crate::support::{HEADER, assert_refused, workbook, zip};

#[test]
fn text_past_a_limit_is_refused() {
    let refused = |row: String, limit| {
        assert_refused(format!("order_id,amount\n{row}"), "", &["row 2", limit])
    };
    refused(",".repeat(1000), "1,000 columns");
    refused("x".repeat(128 * 1024 + 1), "128 KiB");
    refused(format!("\"{}", "x\n".repeat(70_000)), "128 KiB");
    refused("x".repeat(2 * 1024 * 1024), "1 MiB");
}

#[test]
fn a_zip_that_states_too_much_is_refused_unread() {
    let mut file = zip(&[("a", b"order_id,amount\n")]);
    let directory = file.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    file[directory + 27] = 2;
    assert_refused(file, "", &["200 times the packed size"]);
}

#[test]
fn a_gzip_is_refused_as_soon_as_it_unpacks_to_too_much() {
    let packed = |text: &str| {
        let mut gzip = GzEncoder::new(Vec::new(), Default::default());
        gzip.write_all(text.as_bytes()).unwrap();
        gzip.finish().unwrap()
    };
    let row = packed(&format!("A,1,{}\n", "x".repeat(100_000)));
    let file = [packed("order_id,amount,note\n"), row.repeat(2000)].concat();
    assert_refused(file, "", &["row 169:", "200 times the packed size"]);
}

#[test]
fn a_sheet_past_a_limit_is_refused() {
    let refused = |cell: &str, limit| {
        assert_refused(workbook(&[&format!("{HEADER}<row>{cell}</row>")]), "", &["row 2", limit]);
    };
    refused(r#"<c r="XFD2"><v>1</v></c>"#, "1,000 columns");
    refused(&format!("<c><v>{}</v></c>", "1".repeat(300_000)), "128 KiB");
    refused(&"<a>".repeat(40), "32 levels");
    refused(r#"<c t="s"><v>99</v></c>"#, "damaged");
}
