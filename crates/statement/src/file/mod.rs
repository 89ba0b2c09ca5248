//! A file of any format, as tables of rows.

mod archive;
mod csv;
mod sheet;
mod source;
mod text;
mod workbook;
mod xml;

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use encoding_rs::Encoding;

use self::{
    csv::Csv,
    sheet::Sheet,
    source::{Packing, Part},
    text::Text,
    workbook::Workbook,
    xml::Xml,
};
pub(crate) use self::{csv::Quoting, source::Source};
use crate::{
    error::{Error, Result, listed, quoted},
    layout::Layout,
    limits,
    row::{Row, key},
};

const ZIP: &[u8] = b"PK\x03\x04";

/// One way to read a file or a sheet. It can be opened any number of times.
#[derive(Clone)]
pub(crate) struct Table {
    /// The name of the sheet, or of the file in its zip.
    pub(crate) name: String,
    part: Part,
    form: Form,
}

#[derive(Clone)]
enum Form {
    Text(&'static Encoding, u8),
    Sheet(Arc<Workbook>),
}

/// Finds the tables in a file.
pub(crate) struct Search<'a> {
    pub(crate) layout: &'a Layout,
    /// The keys of words that the file is likely to hold.
    pub(crate) expected: Vec<String>,
}

/// Takes the ways to read one file or sheet, or the reason why there are none.
type Visit<'a> = &'a mut dyn FnMut(Result<Vec<Table>>) -> Result<()>;

impl Search<'_> {
    pub(crate) fn run(&self, source: &Source, visit: Visit<'_>) -> Result<()> {
        let whole = source.whole(Packing::Plain);
        match whole.sample()?.as_slice() {
            [0x1f, 0x8b, ..] => self.file("", &source.whole(Packing::Gzip), visit),
            sample if sample.starts_with(ZIP) => {
                let mut entries = archive::entries(source)?;
                if let Some(book) = Workbook::open(&entries)? {
                    return self.sheets(book, visit);
                }
                if entries.iter().any(|(name, _)| name == "mimetype" || name.starts_with("xl/")) {
                    return Err(other_format());
                }
                entries.retain(|(name, _)| {
                    let file = name.rsplit('/').next().unwrap_or_default();
                    !file.is_empty() && !file.starts_with(['.', '~'])
                });
                limits::TABLES.check(entries.len())?;
                entries.iter().try_for_each(|(name, part)| self.file(name, part, visit))
            }
            _ => self.file("", &whole, visit),
        }
    }

    fn file(&self, name: &str, part: &Part, visit: Visit<'_>) -> Result<()> {
        let sample = part.sample()?;
        if sample.starts_with(ZIP) {
            limits::HELD.check(part.stated.map_or(0, |(size, _)| size))?;
            let source = Source::hold(part.open(Arc::default())?)?;
            return match Workbook::open(&archive::entries(&source)?)? {
                Some(book) => self.sheets(book, visit),
                None => visit(Err(other_format())),
            };
        }
        let others: [&[u8]; 5] = [b"\xd0\xcf\x11\xe0", b"%PDF", b"<?xml", b"<html", b"<!DOCTYPE"];
        if others.iter().any(|start| sample.starts_with(start)) {
            return visit(Err(other_format()));
        }
        let encoding =
            self.layout.encoding.unwrap_or_else(|| text::encoding(&sample, &self.expected));
        let table = |delimiter| Table {
            name: name.to_owned(),
            part: part.clone(),
            form: Form::Text(encoding, delimiter),
        };
        visit(Ok(b",;\t|".map(table).into()))
    }

    fn sheets(&self, book: Workbook, visit: Visit<'_>) -> Result<()> {
        let (book, wanted) = (Arc::new(book), self.layout.sheet.as_deref());
        let tabs = || book.tabs.iter();
        if let Some(wanted) = wanted
            && !tabs().any(|tab| key(&tab.name) == key(wanted))
        {
            let names = listed(tabs().map(|tab| tab.name.as_str()));
            let error = Error::new(format!("the workbook has no sheet {}", quoted(wanted)));
            return visit(Err(error.advise(format!("set `sheet` to one of {names}"))));
        }
        for tab in tabs().filter(|tab| wanted.map_or(!tab.hidden, |it| key(it) == key(&tab.name))) {
            let form = Form::Sheet(book.clone());
            visit(Ok(vec![Table { name: tab.name.clone(), part: tab.part.clone(), form }]))?;
        }
        Ok(())
    }
}

fn other_format() -> Error {
    Error::new("the file is neither CSV nor XLSX, or has a password: save it as one of those")
}

impl Table {
    pub(crate) fn is_sheet(&self) -> bool {
        matches!(self.form, Form::Sheet(_))
    }

    pub(crate) fn rows(&self) -> Result<Rows> {
        let done = Arc::<AtomicU64>::default();
        let bytes = self.part.open(done.clone())?;
        let reader = match &self.form {
            Form::Text(encoding, delimiter) => {
                Reader::Csv(Csv::new(Text::new(bytes, encoding), *delimiter))
            }
            Form::Sheet(book) => Reader::Sheet(Sheet::new(Xml::new(bytes), book.clone())),
        };
        Ok(Rows { reader, done, total: self.part.len })
    }
}

pub(crate) struct Rows {
    reader: Reader,
    done: Arc<AtomicU64>,
    total: u64,
}

enum Reader {
    Csv(Csv),
    Sheet(Sheet),
}

impl Rows {
    /// Reads the next row into `row`, if there is one.
    pub(crate) fn next(&mut self, row: &mut Row) -> Result<bool> {
        let read = match &mut self.reader {
            Reader::Csv(csv) => csv.next(row),
            Reader::Sheet(sheet) => sheet.next(row),
        };
        read.map_err(|error| error.at(row.number))
    }

    pub(crate) fn set_quoting(&mut self, quoting: Quoting) {
        if let Reader::Csv(csv) = &mut self.reader {
            csv.quoting = quoting;
        }
    }

    pub(crate) fn progress(&self) -> (u64, u64) {
        (self.done.load(Ordering::Relaxed), self.total)
    }
}
