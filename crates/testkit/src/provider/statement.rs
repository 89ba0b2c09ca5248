//! The gateway's statement, and its pages.

use super::call::Selection;
use crate::GatewayLine;

/// Small, so that a few lines need several pages.
const PAGE_LINES: usize = 2;

impl Selection {
    /// The lines asked for, and whether more follow.
    pub(super) fn of(&self, all: &[GatewayLine]) -> Result<(Vec<GatewayLine>, bool), String> {
        let mut lines = all.iter().filter(|line| self.period.contains(&line.time)).cloned();
        if let Some(id) = &self.after {
            let stray = || format!("a page was asked for after `{id}`, no line of its period");
            lines.find(|line| line.id == *id).ok_or_else(stray)?;
        }
        let page = lines.by_ref().take(if self.is_paged { PAGE_LINES } else { usize::MAX });
        Ok((page.collect(), lines.next().is_some()))
    }
}
