//! `ledger`.

use std::path::PathBuf;

use payloom::ledger::Restored;
use serde::Serialize;

use super::listing;
use crate::{failure::Result, output::Output, setup::Setup};

#[derive(clap::Subcommand)]
pub(crate) enum Action {
    /// Copy a SQLite ledger to a new file, even while it is in use
    #[command(after_help = "Example:\n  payloom ledger backup monday.db")]
    Backup {
        /// The file to make
        file: PathBuf,
    },
    /// Put a backup in the place of a SQLite ledger, which is kept under another name
    #[command(after_help = "Example:\n  payloom ledger restore monday.db")]
    Restore {
        /// The backup, which is left as it is
        file: PathBuf,
    },
    /// Tell the ledger that it has gone back in time: on PostgreSQL, or a file put back by hand
    #[command(after_help = "Example:
  payloom ledger after-restore --database postgres://shop@db.example/shop")]
    AfterRestore,
}

impl Action {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        #[derive(Serialize)]
        struct Line<'a> {
            file: &'a str,
        }

        match self {
            Self::Backup { file } => {
                listing::with_ledger(setup, async |ledger| Ok(ledger.backup(&file).await?)).await?;
                let file = file.display().to_string();
                out.result(&Line { file: &file }, &[("Backup", Some(file.clone()))]);
            }
            Self::Restore { file } => {
                let builder = setup.ledger_builder(setup.available()?.providers)?;
                print(builder.restore(file, &setup.database_url()?).await?, setup, out);
            }
            Self::AfterRestore => {
                listing::with_providers(setup, setup.available()?.providers, async |ledger| {
                    print(ledger.after_restore().await?, setup, out);
                    Ok(())
                })
                .await?;
            }
        }
        Ok(())
    }
}

fn print(restored: Restored, setup: &Setup, out: &mut Output) {
    #[derive(Serialize)]
    struct Line {
        replaced: Option<String>,
        orders_to_check: u64,
        last_event_id: i64,
        next: String,
    }

    let Restored { orders_to_check, last_event_id, replaced, .. } = restored;
    let replaced = replaced.map(|path| path.display().to_string());
    let next = setup.command("listen");
    let fields = [
        ("Restored", Some(setup.ledger_name())),
        ("Replaced", replaced.as_ref().map(|path| format!("kept as {path}"))),
        ("Orders", Some(format!("{orders_to_check} will be checked again with their providers"))),
        ("Events", Some(format!("new ones have ids above {last_event_id}"))),
        ("Next", Some(next.clone())),
    ];
    out.result(&Line { replaced, orders_to_check, last_event_id, next }, &fields);
    out.note(
        "orders made after the backup are forgotten. Find them in your own records or the \
         providers' statements, and register each with `payloom expect`",
    );
}
