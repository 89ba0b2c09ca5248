use payloom_core::{Decimal, Timestamp};
use proptest::{collection::vec, prelude::*, sample::Index};

use crate::support::{HEADER, read, try_read, workbook};

fn grouped(cents: u64, thousands: &str, point: &str) -> String {
    let whole = (cents / 100).to_string();
    let groups = whole.as_bytes().rchunks(3).rev().map(|group| str::from_utf8(group).unwrap());
    format!("{}{point}{:02}", groups.collect::<Vec<_>>().join(thousands), cents % 100)
}

proptest! {
    #[test]
    fn every_way_of_saving_gives_the_same_lines(
        rows in vec(("0[0-9A-D,;\"'订]{0,12}[0-9]", 0..10_u64.pow(13), 0..2_000_000_000_i64, "(?s).{0,9}"), 1..9),
        delimiter in "[,;\t]",
        end in "\n|\r\n|\r",
        marks in prop::sample::select(&[("", "."), (",", "."), (".", ","), (" ", ",")][..]),
        title in 0..3_usize,
        utf16: bool,
    ) {
        let mut text = format!("\u{feff}{}", format!("Report{end}").repeat(title));
        text += &(["Order ID", "Amount", "Time", "Note"].join(&delimiter) + &end);
        for (id, cents, second, note) in &rows {
            let time = Timestamp::from_second(*second).unwrap().to_string();
            let cells = [id, &grouped(*cents, marks.0, marks.1), &time, note];
            text += &(cells.map(|it| format!("\"{}\"", it.replace('"', "\"\""))).join(&delimiter) + &end);
        }
        let wide = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let lines = read(if utf16 { wide } else { text.into_bytes() }, "");
        prop_assert_eq!(lines.len(), rows.len());
        for (at, (line, (id, cents, second, _))) in lines.iter().zip(&rows).enumerate() {
            prop_assert_eq!(line.number, Some((title + at + 2) as u64));
            prop_assert_eq!(line.order_id.as_ref(), Some(id));
            prop_assert_eq!(line.amount.value(), Decimal::new(*cents as i64, 2));
            prop_assert_eq!(line.time.unwrap().as_second(), *second);
        }
    }

    #[test]
    fn a_workbook_keeps_every_cent(cents in 0..10_i64.pow(15), digits in 0..15_u32) {
        let cents = cents / 10_i64.pow(digits);
        let row = format!("{HEADER}<row><c><v>1</v></c><c><v>{:.16e}</v></c></row>", cents as f64 / 100.0);
        prop_assert_eq!(read(workbook(&[&row]), "")[0].amount.value(), Decimal::new(cents, 2));
    }

    #[test]
    fn any_cells_give_lines_or_a_printable_error(
        cells in vec("[-0-9.,:/ TZ+()\"'=`\r\u{1b}年５]{0,24}|(?s).{0,5}|5", 3),
    ) {
        match try_read(format!("order_id;amount;time\n{}\n", cells.join(";")), "") {
            Ok(lines) => prop_assert!(lines.iter().all(|it| it.amount.value().is_sign_positive())),
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
        }
    }

    #[test]
    fn a_damaged_workbook_never_gives_another_amount(at: Index, byte: u8) {
        let mut file = workbook(&[&format!("{HEADER}<row><c><v>1</v></c><c><v>25</v></c></row>")]);
        *at.get_mut(&mut file) = byte;
        if let Ok(lines) = try_read(file, "") {
            prop_assert_eq!(lines.iter().map(|it| it.amount.value()).collect::<Vec<_>>(), [25.into()]);
        }
    }
}
