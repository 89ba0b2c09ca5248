//! The XML of a workbook, within the limits.

use std::io::{BufReader, Read, Take};

use quick_xml::{
    Reader, XmlVersion,
    escape::resolve_predefined_entity,
    events::{BytesStart, Event},
};

use super::source::Unpacked;
use crate::{
    error::{Error, Result},
    limits,
};

pub(super) enum Node<'a> {
    Open(BytesStart<'a>),
    Close,
    Other,
    End,
}

pub(super) struct Xml {
    reader: Reader<Take<BufReader<Unpacked>>>,
    buffer: Vec<u8>,
    depth: usize,
}

impl Xml {
    pub(super) fn new(part: Unpacked) -> Self {
        let mut reader = Reader::from_reader(BufReader::with_capacity(64 * 1024, part).take(0));
        reader.config_mut().expand_empty_elements = true;
        Self { reader, buffer: Vec::new(), depth: 0 }
    }

    /// How many elements are open.
    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    /// The next node. If it is text, it is added to `text`.
    pub(super) fn next(&mut self, text: Option<&mut String>) -> Result<Node<'_>> {
        self.buffer.clear();
        // The parser holds a whole node in memory.
        self.reader.get_mut().set_limit(limits::CELL.most * 2);
        let event = self.reader.read_event_into(&mut self.buffer);
        if self.reader.get_ref().limit() == 0 {
            return Err(limits::CELL.passed());
        }
        let event = event.map_err(|error| match error {
            quick_xml::Error::Io(error) => Error::from_io(&error),
            other => Error::damaged(other),
        })?;
        match (event, text) {
            (Event::Start(element), _) => {
                self.depth += 1;
                return limits::DEPTH.check(self.depth).map(|()| Node::Open(element));
            }
            (Event::End(_), _) => {
                self.depth = self.depth.saturating_sub(1);
                return Ok(Node::Close);
            }
            (Event::Eof, _) if self.depth == 0 => return Ok(Node::End),
            (Event::Eof, _) => return Err(Error::damaged("the XML ends early")),
            (Event::Text(more), Some(text)) => text.push_str(&more),
            (Event::CData(more), Some(text)) => text.push_str(&more),
            (Event::GeneralRef(name), Some(text)) => match name.resolve_char_ref() {
                Ok(Some(c)) => text.push(c),
                _ => text.push_str(
                    resolve_predefined_entity(&name).ok_or_else(|| Error::damaged("an entity"))?,
                ),
            },
            _ => {}
        }
        Ok(Node::Other)
    }

    /// Calls `visit` with each element's name, to the end of the part.
    pub(super) fn each(
        mut self,
        mut visit: impl FnMut(&str, &BytesStart<'_>) -> Result<()>,
    ) -> Result<()> {
        loop {
            match self.next(None)? {
                Node::Open(element) => visit(element.local_name().as_ref(), &element)?,
                Node::End => return Ok(()),
                Node::Close | Node::Other => {}
            }
        }
    }

    /// Reads the value of the cell or shared string that was just opened, without its formula or
    /// its guide to pronunciation. It tells whether there was a formula.
    pub(super) fn value(&mut self, text: &mut String) -> Result<bool> {
        text.clear();
        let (outer, mut wanted, mut guide, mut formula) = (self.depth, false, None, false);
        while self.depth >= outer {
            let depth = self.depth;
            guide = guide.filter(|guide| depth > *guide);
            match self.next(wanted.then_some(&mut *text))? {
                Node::Open(element) => match element.local_name().as_ref() {
                    "v" | "t" => wanted = guide.is_none(),
                    "rPh" => guide = Some(depth),
                    name => formula |= name == "f",
                },
                Node::Close => wanted = false,
                Node::Other => limits::CELL.check(text.len())?,
                Node::End => break,
            }
        }
        if text.contains("_x00") {
            *text = text.replace("_x000D_", "\r").replace("_x0009_", "\t").replace("_x005F_", "_");
        }
        Ok(formula)
    }
}

/// The attribute with this local name, or nothing.
pub(super) fn attribute(element: &BytesStart<'_>, name: &str) -> String {
    let mut attributes = element.attributes();
    let mut all = attributes.with_checks(false).map_while(|attribute| attribute.ok());
    let found = all.find(|attribute| attribute.key.local_name().as_ref() == name);
    let value = found.and_then(|found| found.normalized_value(XmlVersion::Implicit1_0).ok());
    value.unwrap_or_default().into_owned()
}
