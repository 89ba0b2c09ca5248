//! Reading a statement's file to its end.

use std::{iter, path::Path};

use indicatif::ProgressBar;
use payloom::{
    Error, ErrorKind,
    ledger::Statement,
    statement::{self, Layout},
};

use crate::{
    failure::{Failure, Result},
    output::text::escape,
};

const LINES_PER_TICK: u64 = 4096;

pub(super) async fn read(path: &Path, layout: Layout, bar: ProgressBar) -> Result<Statement> {
    let path = path.to_owned();
    let reading = tokio::task::spawn_blocking(move || read_blocking(&path, &layout, &bar));
    reading.await.map_err(|error| Failure::io("cannot read the file", &error.into()))?
}

fn read_blocking(path: &Path, layout: &Layout, bar: &ProgressBar) -> Result<Statement> {
    // The reader's own error may end with a table to paste, which the library's leaves out.
    let refuse = |error: statement::Error| {
        let shown = path.display().to_string();
        let message = format!("{}: {error}", escape(&shown));
        Failure::laid_out(ErrorKind::InvalidRequest, message.trim_end())
    };
    let mut lines = statement::open(path, layout).map_err(refuse)?;
    let (mut count, mut fault) = (0, None);
    let read = iter::from_fn(|| {
        if count % LINES_PER_TICK == 0 {
            let (done, all) = lines.progress();
            bar.set_length(all);
            bar.set_position(done);
        }
        count += 1;
        lines.next()?.map_err(|error| fault = Some(error)).ok().map(Ok::<_, Error>)
    });
    let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
    let statement = Statement::read(&name, read)?;
    fault.map_or(Ok(statement), |error| Err(refuse(error)))
}
