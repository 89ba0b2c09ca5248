//! What the sheets of an XLSX workbook share.
//!
//! General readers of workbooks put no bound on memory, and drop the format that gives an id its
//! leading zeros.

use std::{collections::HashMap, sync::Arc};

use jiff::civil::{self, Date};

use super::{
    source::Part,
    xml::{Node, Xml, attribute},
};
use crate::{
    error::{Error, Result},
    limits,
    value::time::DAY_ZERO,
};

/// How a number is shown.
#[derive(Clone, Copy)]
pub(super) enum Style {
    /// With leading zeros up to this width.
    Number(u8),
    Date,
    DateAndTime,
}

pub(super) struct Tab {
    pub(super) name: String,
    pub(super) hidden: bool,
    pub(super) part: Part,
}

pub(super) struct Workbook {
    pub(super) tabs: Vec<Tab>,
    pub(super) styles: Vec<Style>,
    pub(super) day_zero: Date,
    text: String,
    ends: Vec<u32>,
}

impl Workbook {
    /// `None` for a zip that is not a workbook.
    pub(super) fn open(entries: &[(String, Part)]) -> Result<Option<Self>> {
        let part = |path: &str| entries.iter().find(|(name, _)| name.eq_ignore_ascii_case(path));
        let xml = |path: &str| {
            part(path).map(|(_, part)| part.open(Arc::default()).map(Xml::new)).transpose()
        };
        let (Some(index), Some(links)) =
            (xml("xl/workbook.xml")?, xml("xl/_rels/workbook.xml.rels")?)
        else {
            return Ok(None);
        };
        let (mut targets, mut held) = (HashMap::new(), 0);
        links.each(|_, link| {
            held += link.len();
            let target = attribute(link, "Target");
            let path = target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), Into::into);
            targets.insert(attribute(link, "Id"), path);
            limits::DIRECTORY.check(held).and(limits::ENTRIES.check(targets.len()))
        })?;
        let (mut tabs, mut day_zero) = (Vec::new(), DAY_ZERO);
        index.each(|name, element| {
            if name == "workbookPr" && matches!(&*attribute(element, "date1904"), "1" | "true") {
                day_zero = civil::date(1904, 1, 1);
            } else if name == "sheet" {
                let found = targets.get(&attribute(element, "id")).and_then(|path| part(path));
                let part = found.ok_or_else(|| Error::damaged("a sheet is missing"))?.1.clone();
                if tabs.iter().any(|tab: &Tab| tab.part.start == part.start) {
                    return Err(Error::damaged("a sheet is listed twice"));
                }
                tabs.push(Tab {
                    name: attribute(element, "name").chars().take(100).collect(),
                    hidden: !matches!(&*attribute(element, "state"), "" | "visible"),
                    part,
                });
            }
            limits::TABLES.check(tabs.len())
        })?;
        let styles = xml("xl/styles.xml")?.map(styles).transpose()?.unwrap_or_default();
        let mut book = Self { tabs, styles, day_zero, text: String::new(), ends: Vec::new() };
        if let Some(xml) = xml("xl/sharedStrings.xml")? {
            book.read_shared(xml)?;
        }
        Ok(Some(book))
    }

    pub(super) fn shared(&self, index: usize) -> Option<&str> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.text.get(start as usize..end as usize)
    }

    fn read_shared(&mut self, mut xml: Xml) -> Result<()> {
        let mut value = String::new();
        // From a power of two, doubling stops at the limit.
        self.text.reserve_exact(limits::CELL.most as usize);
        loop {
            match xml.next(None)? {
                Node::Open(element) if element.local_name().as_ref() == "si" => {}
                Node::End => return Ok(()),
                _ => continue,
            }
            xml.value(&mut value)?;
            let end = self.text.len() + value.len();
            limits::SHARED_TEXT.check(end + 8 * (self.ends.len() + 1))?;
            self.text.push_str(&value);
            self.ends.push(end as u32);
        }
    }
}

fn styles(xml: Xml) -> Result<Vec<Style>> {
    let (mut custom, mut styles, mut for_cells) = (HashMap::new(), Vec::new(), false);
    xml.each(|name, element| {
        let id = || attribute(element, "numFmtId").parse::<u32>().unwrap_or(0);
        match name {
            "numFmt" => drop(custom.insert(id(), style(&attribute(element, "formatCode")))),
            "cellXfs" | "cellStyleXfs" => for_cells = name == "cellXfs",
            "xf" if for_cells => styles.push(custom.get(&id()).copied().unwrap_or(match id() {
                14..=17 | 27..=31 | 36 | 50..=54 | 57 | 58 => Style::Date,
                18..=22 | 32..=35 | 45..=47 | 55 | 56 => Style::DateAndTime,
                _ => Style::Number(0),
            })),
            _ => {}
        }
        limits::STYLES.check(custom.len() + styles.len())
    })?;
    Ok(styles)
}

fn style(code: &str) -> Style {
    if code.bytes().all(|byte| byte == b'0') {
        return Style::Number(code.len().try_into().unwrap_or(0));
    }
    let (mut letters, mut rest) = (String::new(), code.chars());
    while let Some(c) = rest.next() {
        match c {
            '"' => _ = rest.find(|c| *c == '"'),
            '[' => _ = rest.find(|c| *c == ']'),
            '\\' | '_' | '*' => _ = rest.next(),
            _ => letters.push(c.to_ascii_lowercase()),
        }
    }
    match (letters.contains(['0', '#']) && !letters.contains("s.0"), letters.contains('h')) {
        (false, true) => Style::DateAndTime,
        (false, false) if letters.contains(['y', 'd']) => Style::Date,
        _ => Style::Number(0),
    }
}
