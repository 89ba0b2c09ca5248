use std::io::{Cursor, Write};

use payloom_core::StatementLine;
use payloom_statement::{Error, Layout, from_bytes};
use zip::{ZipWriter, write::SimpleFileOptions};

pub(crate) fn try_read(file: impl AsRef<[u8]>, layout: &str) -> Result<Vec<StatementLine>, Error> {
    let layout: Layout = toml::from_str(layout).unwrap();
    from_bytes(file.as_ref(), &layout.with_name("oc"))?.collect()
}

#[track_caller]
pub(crate) fn read(file: impl AsRef<[u8]>, layout: &str) -> Vec<StatementLine> {
    try_read(file, layout).unwrap()
}

/// Each line's row, order, type, status and amount.
#[track_caller]
pub(crate) fn briefly(file: impl AsRef<[u8]>, layout: &str) -> Vec<String> {
    let brief = |line: StatementLine| {
        let (row, id) = (line.number.unwrap(), line.order_id.unwrap_or_default());
        format!("{row} {id} {} {} {}", line.kind, line.status, line.amount)
    };
    read(file, layout).into_iter().map(brief).collect()
}

#[track_caller]
pub(crate) fn assert_refused(file: impl AsRef<[u8]>, layout: &str, words: &[&str]) {
    let message = try_read(file, layout).unwrap_err().to_string();
    for word in words {
        assert!(message.contains(word), "no {word:?} in: {message}");
    }
}

pub(crate) fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// The first row of a sheet, from the shared strings.
pub(crate) const HEADER: &str =
    r#"<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c><c t="s"><v>2</v></c></row>"#;

/// Sheets named `S0`, `S1` and so on. Style 1 is a date, 2 a date and time, and 3 six digits.
pub(crate) fn workbook(sheets: &[&str]) -> Vec<u8> {
    let each = |part: fn(usize) -> String| (0..sheets.len()).map(part).collect::<String>();
    let tabs = each(|n| format!(r#"<sheet name="S{n}" r:id="r{n}"/>"#));
    let links = each(|n| format!(r#"<Relationship Id="r{n}" Target="worksheets/{n}.xml"/>"#));
    let styles = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000000"/></numFmts>
        <cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf numFmtId="0"/>
        <xf numFmtId="14"/><xf numFmtId="22"/><xf numFmtId="164"/></cellXfs></styleSheet>"#;
    let strings = "<sst><si><r><t>order</t></r><r><t>_id</t></r><rPh><t>x</t></rPh></si>
        <si><t>amount</t></si><si><t>time</t></si></sst>";
    let mut parts = vec![
        ("xl/workbook.xml".to_owned(), format!("<workbook><sheets>{tabs}</sheets></workbook>")),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
        ("xl/styles.xml".into(), styles.into()),
        ("xl/sharedStrings.xml".into(), strings.into()),
    ];
    for (n, rows) in sheets.iter().enumerate() {
        let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
        parts.push((format!("xl/worksheets/{n}.xml"), sheet));
    }
    zip(&parts.iter().map(|(name, xml)| (name.as_str(), xml.as_bytes())).collect::<Vec<_>>())
}
