use std::io::Write;

use encoding_rs::{EUC_KR, GBK};
use flate2::write::GzEncoder;
use payloom_statement::{Layout, open};

use crate::support::{assert_refused, briefly, zip};

const FILE: &str = "order_id,amount\nA,5.00\n";
const LINES: [&str; 1] = ["2 A order succeeded 5.00 XXX"];

#[test]
fn rows_are_numbered_as_a_spreadsheet_shows_them() {
    let file = "sep=;\r\nReport\r\n\r\norder_id;amount;note\r\nA;1,50;\"two\r\nlines\"\r\n;;\r\n\
                TOTAL-1;2;\r\n;3,50;\r\nTotal;3,50;\r\nPrinted by the bank\r\n";
    assert_eq!(
        briefly(file, ""),
        ["4 A order succeeded 1.50 XXX", "6 TOTAL-1 order succeeded 2.00 XXX"]
    );
}

#[test]
fn encodings_are_told_by_content() {
    let units = |bytes: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
        (mark.to_owned() + &FILE.replace(',', "\t")).encode_utf16().flat_map(bytes).collect()
    };
    assert_eq!(briefly(format!("\u{feff}{FILE}"), ""), LINES);
    assert_eq!(briefly(units(u16::to_le_bytes, "\u{feff}"), ""), LINES);
    assert_eq!(briefly(units(u16::to_be_bytes, ""), ""), LINES);
    for (encoding, word) in [(GBK, "成功"), (EUC_KR, "성공")] {
        let file = format!("order_id,amount,status\nA,5.00,{word}\n");
        let layout = format!("statuses.succeeded = ['{word}']");
        assert_eq!(briefly(encoding.encode(&file).0, &layout), LINES);
    }
    assert_refused(b"order_id,amount\n\xff,5\n", "encoding = 'utf-8'", &["row 2", "`encoding`"]);
}

#[test]
fn archives_are_unpacked() {
    let mut gzip = GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(FILE.as_bytes()).unwrap();
    let gzip = gzip.finish().unwrap();
    assert_eq!(briefly(&gzip, ""), LINES);
    assert_refused(&gzip[..gzip.len() - 6], "", &["cut short"]);

    let file = FILE.as_bytes();
    assert_eq!(briefly(zip(&[("read me", b"Hi"), ("__MACOSX/._a", file), ("a", file)]), ""), LINES);
    assert_refused(zip(&[("a", file), ("b", file)]), "", &["several statements", "\"a\", \"b\""]);
}

#[test]
fn a_zip_with_a_wrong_checksum_is_refused() {
    let mut file = zip(&[("a", FILE.as_bytes())]);
    let directory = file.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    file[directory + 16] ^= 1;
    assert_refused(file, "", &["checksum"]);
}

#[test]
fn broken_rows_are_refused() {
    let refused = |rows, words| assert_refused(format!("order_id,amount,note\n{rows}"), "", words);
    refused("A,1,500.00,x\n", &["row 2", "quotation marks"]);
    refused("A,5,\nB,1,500.00,\n", &["row 3", "quotation marks"]);
    refused("A,5,\"x\nB,6,y\n", &["row 2", "never closed"]);
    refused("A,5,\"x\nB,6,y\nC,7,\"z\"\n", &["row 2", "never closed"]);
    refused("A,5,x\nB,10", &["row 3", "cut short"]);
    refused("A,5,x\n,6,y\n", &["row 3", "order's id"]);
    refused("A,5,x\n,5,y\nB,6,z\n", &["row 3", "order's id"]);
    assert_refused("", "", &["empty"]);
    assert_refused(b"\xd0\xcf\x11\xe0\xa1\xb1", "", &["neither CSV nor XLSX"]);
}

#[test]
fn a_file_is_read_as_its_lines_are_asked_for() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    write!(file, "order_id,amount\r\n{}", "A,5.0\r\n".repeat(50_000)).unwrap();
    let mut lines = open(file.path(), &Layout::default()).unwrap();
    assert!(lines.progress().0 < 100_000);
    let last = std::thread::scope(|it| it.spawn(|| lines.by_ref().last()).join()).unwrap();
    assert_eq!(last.unwrap().unwrap().number, Some(50_001));
    assert_eq!(lines.progress(), (350_017, 350_017));
}
