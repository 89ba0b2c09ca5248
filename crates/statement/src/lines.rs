//! Finds the statement in a file, and gives its lines.

use std::{cell::OnceCell, fmt, iter::FusedIterator, path::Path};

use jiff::tz::{self, TimeZone};
use payloom_core::{Currency, StatementLine};

use crate::{
    bill::{self, Bill},
    cells::Context,
    error::{Error, Result, listed},
    file::{Quoting, Rows, Search, Source, Table},
    header::{Columns, Header},
    layout::Layout,
    limits,
    mapped::Mapped,
    row::{Row, key},
};

/// Opens a statement file and finds its header. Its content tells its format, and its name does not.
///
/// # Errors
/// When the file cannot be read, is over a limit, or has no columns that `layout` recognises.
pub fn open(path: impl AsRef<Path>, layout: &Layout) -> Result<Lines> {
    Lines::new(Source::open(path.as_ref()), layout)
}

/// Reads a file that is already in memory. It fails as [`open`] does.
pub fn from_bytes(bytes: impl Into<Vec<u8>>, layout: &Layout) -> Result<Lines> {
    Lines::new(Source::from_bytes(bytes.into()), layout)
}

/// The lines of a statement, in the file's order, read as they are asked for. Reading blocks.
///
/// It ends after the first error. **Act on no line until it has ended without one**: a wrong total
/// or checksum shows only at the end.
pub struct Lines {
    context: Context,
    reader: Reader,
    rows: Rows,
    row: Row,
    ended: bool,
}

enum Reader {
    Mapped(Mapped),
    Bill(Bill),
}

impl Lines {
    /// How many bytes have been read, and how many there are. Those of a packed file are counted
    /// as packed.
    pub fn progress(&self) -> (u64, u64) {
        self.rows.progress()
    }

    fn new(source: Result<Source>, layout: &Layout) -> Result<Self> {
        let lines = source.and_then(|source| find(&source, layout));
        lines.map_err(|error| error.named(layout.name.as_deref()))
    }

    fn read(&mut self) -> Result<Option<StatementLine>> {
        while self.rows.next(&mut self.row)? {
            let line = match &mut self.reader {
                Reader::Mapped(mapped) => mapped.line(&self.context, &self.row),
                Reader::Bill(bill) => bill.line(&self.context, &mut self.row),
            };
            if let Some(mut line) = line.map_err(|error| error.at(self.row.number))? {
                line.number = Some(self.row.number);
                return Ok(Some(line));
            }
        }
        match &self.reader {
            Reader::Mapped(_) => Ok(None),
            Reader::Bill(bill) => bill.finish().map(|()| None),
        }
    }
}

impl Iterator for Lines {
    type Item = Result<StatementLine>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let line = self.read().map_err(|error| error.named(self.context.layout.name.as_deref()));
        self.ended = !matches!(line, Ok(Some(_)));
        line.transpose()
    }
}

impl FusedIterator for Lines {}

impl fmt::Debug for Lines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lines").field("row", &self.row.number).finish_non_exhaustive()
    }
}

/// The one table of the file that has a header.
fn find(source: &Source, layout: &Layout) -> Result<Lines> {
    let words = layout.statuses.keys().chain(layout.types.keys());
    let names = layout.columns.values().map(String::as_str).chain([bill::TELLTALE]);
    let search = Search { layout, expected: names.chain(words).map(key).collect() };
    let (mut found, mut miss, mut tables) = (None::<Lines>, Miss::default(), 0);
    search.run(source, &mut |ways| {
        tables += 1;
        limits::TABLES.check(tables)?;
        let ways = ways.map_err(|error| miss.error.get_or_insert(error)).unwrap_or_default();
        for table in ways {
            match (begin(table, layout, &mut miss), &found) {
                (Ok(Some(lines)), Some(other)) => return Err(several(other, &lines)),
                (Ok(Some(lines)), None) => {
                    found = Some(lines);
                    break;
                }
                (Ok(None), _) => {}
                (Err(error), _) => _ = miss.error.get_or_insert(error),
            }
        }
        Ok(())
    })?;
    let lines = found.ok_or_else(|| match miss {
        Miss { nearest: Some((_, header)), .. } if header.row.filled().count() > 1 => {
            header.unrecognised(layout)
        }
        Miss { error: Some(error), .. } => error,
        Miss { nearest: Some((_, header)), .. } => header.unrecognised(layout),
        _ => {
            Error::new(format!("the file is empty, or its first {} rows are", limits::HEADER_ROWS))
        }
    })?;
    if let Reader::Mapped(_) = lines.reader {
        lines.context.header.check(&lines.context.columns, &lines.context.layout)?;
    }
    Ok(lines)
}

/// What to say if no header is found.
#[derive(Default)]
struct Miss {
    /// The row most like one, by its known names and then by its cells that are not numbers.
    nearest: Option<((usize, usize), Header)>,
    error: Option<Error>,
}

/// Reads down to the header, if the table has one.
fn begin(table: Table, layout: &Layout, miss: &mut Miss) -> Result<Option<Lines>> {
    let currency = |code| Currency::new(code).map_err(|error| Error::new(error.message()));
    let (mut rows, mut row) = (table.rows()?, Row::default());
    for _ in 0..limits::HEADER_ROWS {
        if !rows.next(&mut row)? {
            break;
        }
        let header = Header::new(&row);
        let own = Layout { name: layout.name.clone(), ..Layout::default() };
        let layout = if header.is_export(layout) { &own } else { layout };
        let columns = header.columns(layout);
        let (reader, columns): (Reader, Columns) = if columns.suffice() {
            (Reader::Mapped(Mapped::new(layout.currency.unwrap_or(currency("XXX")?))), columns)
        } else if let Some((bill, columns)) = Bill::recognise(&header, currency("CNY")?) {
            (Reader::Bill(bill), columns)
        } else {
            let names = row.filled().filter(|cell| !cell.contains(char::is_numeric)).count();
            let likeness = (columns.count(), names + usize::from(row.filled().next().is_some()));
            if likeness > miss.nearest.as_ref().map_or((0, 0), |nearest| nearest.0) {
                miss.nearest = Some((likeness, header));
            }
            continue;
        };
        let (quoting, zone) = match &reader {
            Reader::Mapped(_) => {
                (Quoting::Usual, layout.time_zone.clone().unwrap_or(TimeZone::UTC))
            }
            Reader::Bill(bill) => (bill.quoting(&header), TimeZone::fixed(tz::offset(8))),
        };
        rows.set_quoting(quoting);
        let (layout, mark, first) = (layout.clone(), OnceCell::new(), OnceCell::new());
        let context = Context { table, header, columns, layout, quoting, zone, mark, first };
        return Ok(Some(Lines { context, reader, rows, row, ended: false }));
    }
    Ok(None)
}

fn several(first: &Lines, second: &Lines) -> Error {
    let tables = [&first.context.table, &second.context.table];
    let names = listed(tables.map(|table| table.name.as_str()));
    if tables.iter().all(|table| table.is_sheet()) && tables[0].name != tables[1].name {
        Error::new(format!("several sheets hold a statement: {names}")).advise("set `sheet` to one")
    } else {
        Error::new(format!("the zip holds several statements ({names}): unpack it, and read each"))
    }
}
