//! The list of commands, with the help of each.

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;

use crate::{
    commands::{
        balance, check, create, differences, events, expect, ledger, movements, orders, outbox,
        payment, reconcile, report, review, sandbox, sign, status, trigger, verify,
    },
    failure::Result,
    listen,
    output::Output,
    setup::Setup,
};

/// Take payments, send payouts, check signatures and receive callbacks, through any provider.
#[derive(Parser)]
#[command(name = "payloom", bin_name = "payloom", version, max_term_width = 100)]
#[command(after_help = "\
Example, with no account:
  payloom sandbox --write-config payloom.toml

Exit status:
  0 done
  1 refused or failed, with nothing applied
  2 wrong usage or configuration
  3 outcome unknown
  4 a statement differs from the ledger")]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) setup: Setup,
}

impl Cli {
    /// The process's arguments, and the flags that the command among them has of its own.
    pub(crate) fn read() -> clap::error::Result<(Self, Vec<String>)> {
        let mut root = Self::command();
        let matches = root.try_get_matches_from_mut(std::env::args_os())?;
        let (mut command, mut given) = (&root, &matches);
        while let Some((name, inner)) = given.subcommand() {
            (command, given) = (command.find_subcommand(name).unwrap_or(command), inner);
        }
        let own = command.get_arguments().filter(|argument| !argument.is_global_set());
        let flags = own.filter_map(|argument| argument.get_long()).map(Into::into).collect();
        Ok((Self::from_arg_matches(&matches)?, flags))
    }
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Open a payment, and print its link
    #[command(after_help = "Examples:
  payloom pay wallets --order A-1001 --amount 100.50 --currency PHP --method gcash
  payloom pay cards --order A-1002 --amount 19.99 --currency USD --capture manual")]
    Pay(create::Pay),

    /// Send money to an account, after asking
    #[command(after_help = "Example:
  payloom payout wallets --order W-1 --amount 50 --currency PHP --method gcash --account 09171234567")]
    Payout(create::Payout),

    /// Give a payment's money back, or part of it, after asking
    #[command(after_help = "Examples:
  payloom refund --order A-1001 --refund-id R-1 --amount 5 --currency USD
  payloom refund --order A-1001 --refund-id R-2          # all that remains
  payloom refund cards --order A-1001 --refund-id R-1    # with no ledger")]
    Refund(payment::Refund),

    /// Collect a payment that was made with `--capture manual`
    #[command(after_help = "Examples:
  payloom capture --order A-1001
  payloom capture --order A-1001 --amount 15 --currency USD   # releases the rest")]
    Capture(payment::Capture),

    /// Stop a payment that is not paid yet, or release its hold
    #[command(after_help = "Example:
  payloom cancel --order A-1001")]
    Cancel(payment::Cancel),

    /// Ask a provider where an order stands
    #[command(after_help = "Examples:
  payloom status wallets --order A-1001
  payloom status wallets --order W-1 --payout
  payloom status --order W-1                   # for an order in the ledger")]
    Status(status::Args),

    /// Show what you hold with a provider
    #[command(after_help = "Example:
  payloom balance wallets")]
    Balance(balance::Args),

    /// Tell an affiliate network about a sale, directly
    #[command(after_help = "Examples:
  payloom report creators paid --order A-1001 --amount 49900 --currency KRW --click-id ABC123
  payloom report creators refund --order A-1001 --amount 9900 --currency KRW --refund-id R-1
  payloom report creators cancel --order A-1001")]
    Report(report::Args),

    /// Sign the body on standard input, as given
    #[command(after_help = "Examples:
  payloom sign wallets --explain < request.json
  payloom sign creators --timestamp 1767225600 < sale.json")]
    Sign(sign::Args),

    /// Verify the callback on standard input, and print its event
    #[command(after_help = "Examples:
  payloom verify wallets < callback.json
  payloom verify oc -H 'Oc-Signature: 5d41402a' --explain < callback.json
  payloom verify oc --explain < FILE   # as kept by `listen --keep-refused`, headers and all")]
    Verify(verify::Args),

    /// Check configuration, reachability, credentials and clock; moves no money
    #[command(after_help = "Examples:
  payloom check
  payloom check wallets")]
    Check(check::Args),

    /// Run local stand-ins for the providers
    #[command(after_help = "Examples:
  payloom sandbox --write-config payloom.toml
  payloom sandbox --write-config test.toml --callback-url http://127.0.0.1:3000")]
    Sandbox(sandbox::Args),

    /// Have the sandbox pay, fail, refund or dispute an order, or arm a fault
    #[command(after_help = "Examples:
  payloom trigger settle wallets --order A-1001
  payloom trigger refund wallets --order A-1001 --amount 20
  payloom trigger create oc --order A-1002 --amount 100.50 --currency USD
  payloom trigger dispute exchange --order A-1003
  payloom trigger lose-reply wallets --on payout/create")]
    Trigger(trigger::Args),

    /// Receive callbacks into the ledger, and run its workers
    #[command(after_help = "Routes:
  POST /callbacks/NAME
  GET  /health

Examples:
  payloom listen
  payloom listen --addr 0.0.0.0:8080 --database postgres://shop@db.example/shop")]
    Listen(listen::Args),

    /// Register an order that was made elsewhere
    #[command(after_help = "Example:
  payloom expect oc --order A-1002 --amount 100 --currency USD")]
    Expect(expect::Args),

    /// List and mend the ledger's orders
    #[command(after_help = "Examples:
  payloom orders --open
  payloom orders --order A-1001
  payloom orders --status succeeded --since 24h --json")]
    Orders(orders::Args),

    /// List or follow what happened to orders
    #[command(after_help = "Examples:
  payloom events --order A-1001
  payloom events --type payment_succeeded --follow --json")]
    Events(events::Args),

    /// List and decide what the ledger did not credit by itself
    #[command(after_help = "Examples:
  payloom review
  payloom review accept 7 --reason 'the rest came in cash'")]
    #[command(alias = "reviews")]
    Review(review::Args),

    /// List undelivered reports and events, and retry parked ones
    #[command(after_help = "Examples:
  payloom outbox --status parked
  payloom outbox retry 3")]
    Outbox(outbox::Args),

    /// Compare a provider's statement with the ledger
    #[command(after_help = "\
A date is a day in UTC, or in the `time_zone` of [statements.NAME]. Orders that a file lacks are
looked for only when its period is given. The exit status is 4 while a difference is left.

Examples:
  payloom reconcile wallets --file monday.csv --date 2026-03-02
  payloom reconcile wallets --file march.xlsx --from 2026-03-01 --to 2026-03-31 --apply
  payloom reconcile cards --date 2026-03-02   # asks the provider for it")]
    Reconcile(reconcile::Args),

    /// List the differences that applied statements have left
    #[command(after_help = "Examples:
  payloom differences
  payloom differences dismiss 7 --reason 'a sale of the other shop'")]
    Differences(differences::Args),

    /// List each payment, payout, refund and reversal, as a statement would
    #[command(after_help = "\
--since and --until are about when the money moved. The other filters choose orders.

Example:
  payloom movements --provider wallets --since 2026-03-01 --until 2026-04-01 --csv > march.csv")]
    Movements(movements::Args),

    /// Back the ledger up, go on from a backup, or move to PostgreSQL
    #[command(after_help = "Examples:
  payloom ledger backup monday.db
  payloom ledger restore monday.db")]
    #[command(subcommand)]
    Ledger(ledger::Action),

    /// Print a completion script for a shell
    #[command(after_help = "Example:
  source <(payloom completions bash)")]
    Completions {
        /// The shell
        shell: Shell,
    },
}

impl Command {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        match self {
            Self::Pay(args) => args.run(setup, out).await,
            Self::Payout(args) => args.run(setup, out).await,
            Self::Refund(args) => args.run(setup, out).await,
            Self::Capture(args) => args.run(setup, out).await,
            Self::Cancel(args) => args.run(setup, out).await,
            Self::Status(args) => args.run(setup, out).await,
            Self::Balance(args) => args.run(setup, out).await,
            Self::Report(args) => args.run(setup, out).await,
            Self::Sign(args) => args.run(setup, out),
            Self::Verify(args) => args.run(setup, out).await,
            Self::Check(args) => args.run(setup, out).await,
            Self::Sandbox(args) => args.run(setup, out).await,
            Self::Trigger(args) => args.run(setup, out).await,
            Self::Listen(args) => args.run(setup, out).await,
            Self::Expect(args) => args.run(setup, out).await,
            Self::Orders(args) => args.run(setup, out).await,
            Self::Events(args) => args.run(setup, out).await,
            Self::Review(args) => args.run(setup, out).await,
            Self::Outbox(args) => args.run(setup, out).await,
            Self::Reconcile(args) => args.run(setup, out).await,
            Self::Differences(args) => args.run(setup, out).await,
            Self::Movements(args) => args.run(setup, out).await,
            Self::Ledger(action) => action.run(setup, out).await,
            Self::Completions { shell } => {
                // The generator panics when its writer fails, as a closed pipe does.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "payloom", &mut script);
                out.trusted(String::from_utf8_lossy(&script).trim_end());
                Ok(())
            }
        }
    }

    /// Whether a success may have changed something at a provider or in the ledger.
    pub(crate) fn changes_something(&self) -> bool {
        match self {
            Self::Pay(_) | Self::Payout(_) | Self::Report(_) | Self::Expect(_) => true,
            Self::Refund(_) | Self::Capture(_) | Self::Cancel(_) | Self::Ledger(_) => true,
            Self::Orders(args) => args.mends(),
            Self::Review(args) => args.mends(),
            Self::Outbox(args) => args.mends(),
            Self::Reconcile(args) => args.apply,
            Self::Differences(args) => args.mends(),
            _ => false,
        }
    }
}
