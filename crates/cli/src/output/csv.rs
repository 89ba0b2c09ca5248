//! CSV that a spreadsheet opens rightly, and in which nothing runs.

use std::{
    borrow::Cow,
    cell::RefCell,
    io::{self, IsTerminal},
};

use csv::{Terminator, Writer, WriterBuilder};
use payloom::{Money, Timestamp};

use super::text::escape;

/// With these and digits alone, a spreadsheet may take text for a number, a date or a time.
const NUMBER_WORDS: &str = "e t z a p am pm 年 月 日 january february march april may june july \
                            august september october november december";

/// What goes in one column. Numbers and times are ours, and text may be anybody's.
pub(crate) enum Cell {
    Text(String),
    Plain(String),
}

impl Cell {
    pub(crate) fn text(text: Option<impl ToString>) -> Self {
        Self::Text(text.map(|text| text.to_string()).unwrap_or_default())
    }

    pub(crate) fn plain(value: Option<impl ToString>) -> Self {
        Self::Plain(value.map(|value| value.to_string()).unwrap_or_default())
    }

    /// The number alone, with its currency's decimal places.
    pub(crate) fn amount(money: Option<Money>) -> Self {
        Self::plain(
            money.map(|money| money.to_string()).as_ref().and_then(|it| it.split(' ').next()),
        )
    }

    pub(crate) fn currency(money: Option<Money>) -> Self {
        Self::text(money.map(|money| money.currency()))
    }

    /// An amount under the currency of `line`. One in another currency says so, and stays out of sums.
    pub(crate) fn beside(money: Option<Money>, line: Option<Money>) -> Self {
        match money.zip(line) {
            Some((money, line)) if money.currency() != line.currency() => Self::text(Some(money)),
            _ => Self::amount(money),
        }
    }

    pub(crate) fn time(at: Option<Timestamp>) -> Self {
        Self::plain(at)
    }
}

/// Turns rows into the bytes of a file.
pub(super) struct Encoder {
    writer: Writer<Encoded>,
    is_terminal: bool,
}

/// The writer lends out what it writes to only for reading.
#[derive(Default)]
struct Encoded(RefCell<Vec<u8>>);

impl io::Write for Encoded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.get_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Encoder {
    pub(super) fn new() -> Self {
        // Without the mark, Excel reads the file in the machine's own code page.
        let start = Encoded(RefCell::new("\u{feff}".into()));
        let writer = WriterBuilder::new().terminator(Terminator::CRLF).from_writer(start);
        Self { writer, is_terminal: io::stdout().is_terminal() }
    }

    pub(super) fn encode(&mut self, cells: &[Cell]) -> io::Result<Vec<u8>> {
        for cell in cells {
            let field = match cell {
                Cell::Text(text) if self.is_terminal => guarded(&escape(text)).into_owned().into(),
                Cell::Text(text) => guarded(text),
                Cell::Plain(value) => value.into(),
            };
            self.writer.write_field(field.as_bytes())?;
        }
        self.writer.write_record(None::<&[u8]>)?;
        self.writer.flush()?;
        Ok(self.writer.get_ref().0.take())
    }
}

/// `text` as a spreadsheet will leave it. The reader of statements undoes both guards.
fn guarded(text: &str) -> Cow<'_, str> {
    if text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}").into()
    } else if looks_like_a_value(text) {
        format!("{text}\t").into()
    } else {
        text.into()
    }
}

fn looks_like_a_value(text: &str) -> bool {
    let text = text.to_lowercase();
    let is_known = |word: &str| {
        let is_short_for = |known: &str| word.len() >= 3 && known.starts_with(word);
        NUMBER_WORDS.split(' ').any(|known| known == word || is_short_for(known))
    };
    let words = || text.split(|c: char| !c.is_alphabetic());
    // `1 a` is one in the morning, and `A-1` is only text.
    let opens_with_letter = words().next().is_some_and(|word| matches!(word.len(), 1 | 2));
    let is_numeric = text.contains(char::is_numeric) && !opens_with_letter;
    matches!(&*text, "true" | "false")
        || (is_numeric && words().all(|it| it.is_empty() || is_known(it)))
}
