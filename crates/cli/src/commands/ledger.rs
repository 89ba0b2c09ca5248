//! `ledger`.

use std::path::PathBuf;

use payloom::ledger::{Copied, CopyProgress, Restored};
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
    /// Copy a SQLite ledger to PostgreSQL, with every process stopped, and check each row
    #[command(after_help = "Example:\n  payloom ledger copy --to postgres://shop@db.example/shop")]
    Copy {
        /// A PostgreSQL database that holds no orders
        #[arg(long, value_name = "URL", env = "PAYLOOM_COPY_TO", hide_env_values = true)]
        to: String,
    },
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
            Self::Copy { to } => copy(&to, setup, out).await?,
        }
        Ok(())
    }
}

async fn copy(to: &str, setup: &Setup, out: &mut Output) -> Result {
    let mut tenths_shown = 0;
    let progress = |CopyProgress { rows, copied, checked, .. }| {
        let tenths = (copied + checked) * 10 / rows.max(1);
        if tenths > std::mem::replace(&mut tenths_shown, tenths) {
            let (verb, done) = if checked == 0 { ("copied", copied) } else { ("checked", checked) };
            out.hint(&format!("{verb} {done} of {rows} rows"));
        }
    };
    let builder = setup.ledger_builder(payloom::Providers::new())?;
    let copied = builder.copy(&setup.database_url()?, to, progress).await?;
    let Copied { orders, rows, last_event_id, other_tables, .. } = &copied;
    let fields = [
        ("Copied", Some(setup.ledger_name())),
        ("Orders", Some(orders.to_string())),
        ("Rows", Some(format!("{rows}, each checked"))),
        ("Events", Some(format!("new ones have ids above {last_event_id}"))),
        ("Not copied", Some(other_tables.join(", ")).filter(|names| !names.is_empty())),
    ];
    out.result(&copied, &fields);
    out.note("give every process the new URL, in PAYLOOM_DATABASE");
    if let Err(fault) = setup.mark_moved() {
        out.note(&format!("a command without that URL would still use the SQLite file: {fault}"));
    }
    Ok(())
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
        "orders, refunds and decisions made after the backup are forgotten. Find them in your own \
         records or the providers' statements, and enter them with `payloom expect` and `payloom \
         orders`. Until then, look at the provider before you send any money back",
    );
}
