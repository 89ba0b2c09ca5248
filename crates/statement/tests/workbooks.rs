use crate::support::{HEADER, assert_refused, briefly, read, workbook, zip};

fn sheet(id: &str, amount: &str, more: &str) -> String {
    format!(r#"{HEADER}<row r="5">{id}<c r="B5"><v>{amount}</v></c>{more}</row>"#)
}

const ID: &str = r#"<c r="A5" t="inlineStr"><is><t>A&amp;B</t></is></c>"#;

#[test]
fn amounts_carry_no_error_from_floats() {
    for (stored, typed) in [
        ("19.989999999999998", "19.99"),
        ("0.30000000000000004", "0.30"),
        ("5.999999999994543E-2", "0.06"),
        ("1.125", "1.125"),
        ("1.2345678E-4", "0.00012345678"),
        ("1234567890123.4501", "1234567890123.45"),
    ] {
        let lines = briefly(workbook(&[&sheet(ID, stored, "")]), "");
        assert_eq!(lines, [format!("5 A&B order succeeded {typed} XXX")]);
    }
}

#[test]
fn a_number_is_an_id_only_while_it_is_exact() {
    let with = |id| workbook(&[&sheet(id, "1", "")]);
    let id = |cell| read(with(cell), "").remove(0).order_id.unwrap();
    assert_eq!(id(r#"<c s="3"><v>417</v></c>"#), "000417");
    assert_eq!(id("<c><v>123456789012345</v></c>"), "123456789012345");
    for cell in ["<c><v>1234567890123450</v></c>", r#"<c s="1"><v>46082</v></c>"#] {
        assert_refused(with(cell), "", &["row 5, column \"order_id\"", "spreadsheet"]);
    }
    assert_refused(with("<c><f>Z1</f></c>"), "", &["row 5", "formula"]);
}

#[test]
fn dates_follow_their_style() {
    for (cell, time) in [
        (r#"<c s="1"><v>46082</v></c>"#, "2026-03-01T23:59:59.999Z"),
        (r#"<c s="2"><v>46082</v></c>"#, "2026-03-01T00:00:00Z"),
        (r#"<c s="2"><v>46082.395833333336</v></c>"#, "2026-03-01T09:30:00Z"),
    ] {
        assert_eq!(read(workbook(&[&sheet(ID, "1", cell)]), "")[0].time.unwrap().to_string(), time);
    }
}

#[test]
fn the_sheet_with_a_statement_is_found_or_named() {
    let (one, two) = (sheet(ID, "1", ""), sheet(ID, "2", ""));
    let zipped = zip(&[("a.xlsx", &workbook(&["", &one]))]);
    assert_eq!(briefly(zipped, ""), ["5 A&B order succeeded 1.00 XXX"]);
    let both = workbook(&[&one, &two]);
    assert_refused(&both, "", &["\"S0\", \"S1\"", "`sheet`"]);
    assert_refused(&both, "sheet = 'March'", &["no sheet \"March\"", "\"S0\", \"S1\""]);
    assert_eq!(briefly(both, "sheet = 's1'"), ["5 A&B order succeeded 2.00 XXX"]);
}
