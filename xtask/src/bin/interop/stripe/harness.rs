//! Talking to a peer, and comparing what comes back.

use std::{fmt::Debug, fs, panic::Location, process::Command};

use axum::Router;
use serde::{Serialize, de::DeserializeOwned};
use tokio::net::TcpListener;
use xtask::{Result, output_of};

/// Gives `script` a file of `questions`, and reads its answer to each.
pub(super) fn ask<A: DeserializeOwned>(
    script: &mut Command,
    questions: &[impl Serialize],
) -> Result<Vec<A>> {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, serde_json::to_vec(questions)?)?;
    let answers: Vec<A> = serde_json::from_str(&output_of(script.arg(file.path()))?)?;
    same(answers.len(), questions.len())?;
    Ok(answers)
}

/// Serves `routes` on loopback until the runtime ends, and gives the URL.
pub(super) async fn serve(routes: Router) -> Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    tokio::spawn(axum::serve(listener, routes).into_future());
    Ok(url)
}

#[track_caller]
pub(super) fn same<T: PartialEq + Debug>(found: T, wanted: T) -> Result {
    if found == wanted {
        return Ok(());
    }
    Err(format!("{}: found {found:?}, and wanted {wanted:?}", Location::caller()).into())
}
