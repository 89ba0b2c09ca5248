//! Runs real shop processes against the sandbox, breaks everything between them, and checks their
//! books against what was really paid. See docs/chaos.md.

mod bookkeeper;
mod books;
mod customer;
mod database;
mod effects;
mod fleet;
mod front;
mod news_checks;
mod operator;
mod options;
mod plan;
mod provider;
mod refund_checks;
mod refunds;
mod run;
mod shop;
mod stage;
mod table;
mod trace;
mod verdict;

use std::env;
use std::process::ExitCode;

use tokio::runtime::Builder;

use crate::options::{Options, USAGE};

type Error = Box<dyn std::error::Error + Send + Sync>;
type Result<T = ()> = std::result::Result<T, Error>;

/// Names the part that a child of the rig plays.
const ROLE: &str = "PAYLOOM_CHAOS_ROLE";

fn main() -> ExitCode {
    let args: Vec<String> = env::args_os().skip(1).map(|a| a.to_string_lossy().into()).collect();
    let outcome = match env::var(ROLE).as_deref() {
        Ok(shop::ROLE) => block_on(Builder::new_multi_thread().worker_threads(2), shop::serve()),
        Ok(database::ROLE) => database::keep(),
        _ if args.iter().any(|arg| arg == "--help" || arg == "-h") => {
            println!("{USAGE}");
            Ok(())
        }
        _ => match Options::parse(&args) {
            // One thread, so that a stall of the sandbox is a stall of the task that measures it.
            Ok(options) => block_on(&mut Builder::new_current_thread(), run::run(&options)),
            Err(mistake) => {
                eprintln!("error: {mistake}\n\n{USAGE}");
                return ExitCode::from(2);
            }
        },
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn block_on(runtime: &mut Builder, work: impl Future<Output = Result>) -> Result {
    runtime.enable_all().build()?.block_on(work)
}
