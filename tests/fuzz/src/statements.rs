//! The statement reader, on any bytes as a file, and as the sheet of a workbook.

#![no_main]

use std::io::{Cursor, Write};

use payloom::statement::{Layout, from_bytes};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = if bytes.starts_with(b"<") { workbook(bytes) } else { bytes.to_vec() };
    let read =
        from_bytes(file, &Layout::default()).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    match read {
        Ok(lines) => assert!(lines.iter().all(|line| line.amount.value().is_sign_positive())),
        Err(error) => assert!(!error.to_string().contains(|c: char| c.is_control() && c != '\n')),
    }
});

/// Changed bytes seldom pass a zip's checksum. One text serves as sheet, styles and shared strings.
fn workbook(xml: &[u8]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, content) in [
        ("xl/workbook.xml", br#"<sheet name="S" id="1"/>"#.as_slice()),
        ("xl/_rels/workbook.xml.rels", br#"<Relationship Id="1" Target="sheet.xml"/>"#),
        ("xl/sheet.xml", xml),
        ("xl/styles.xml", xml),
        ("xl/sharedStrings.xml", xml),
    ] {
        zip.start_file(name, stored).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
