//! `payloom reconcile` as a real process: beside a pandas script, and beside `payloom listen`.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io::{BufWriter, Write},
    ops::Range,
    path::Path,
    process::Command,
    thread::sleep,
    time::{Duration, Instant},
};

use serde_json::Value;
use tempfile::TempDir;
use xtask::{Result, postgres::Server, sdk::PythonTools, target_dir};

use crate::{
    Bench,
    listen::{Listener, deliver, payloom},
    measure::{AT_ONCE, alternate, megabytes, quantile},
    store::{PROVIDER, Store, order_id},
};

const ROUNDS: usize = 5;
const LINES: usize = 1_000_000;
const SETTLED: usize = 100_000;
/// The day on which the callbacks say that each order was paid.
const DAY: [&str; 2] = ["2026-01-01T00:00:00Z", "2026-01-02T00:00:00Z"];
const FILE: &str = "statement.csv";

/// The kind of each difference, and its order.
type Differences = BTreeSet<(String, String)>;

/// A ledger, and a statement that differs from it in five ways for each thousand orders.
struct Case {
    store: Store,
    folder: TempDir,
    planted: Differences,
}

pub(crate) fn against_pandas(bench: &mut Bench) -> Result {
    let pandas = PythonTools::install("pandas")?;
    let large = bench.runtime.block_on(Case::new(LINES))?;
    let small = bench.runtime.block_on(Case::new(LINES / 10))?;
    let mut peaks = [0.0_f64; 3];
    let [ours, theirs, tenth] = alternate(ROUNDS, |side| {
        let case = if side == 2 { &small } else { &large };
        let mut command = reconcile(&case.store, case.folder.path())?;
        command.args(["--from", DAY[0], "--to", DAY[1]]);
        if side == 1 {
            command = pandas.python("pandas/reconcile.py");
            let ledger = case.store.url.trim_start_matches("sqlite:");
            command.current_dir(&case.folder).args([FILE, ledger, PROVIDER]).args(DAY);
        }
        let run = Run::of(&mut command, || Ok(()))?;
        if run.found != case.planted {
            let wrong = run.found.symmetric_difference(&case.planted).next();
            return Err(format!("{:?} is wrong about {wrong:?}", command.get_program()).into());
        }
        peaks[side] = peaks[side].max(run.peak);
        Ok(run.seconds)
    })?;
    bench.row("reconcile_vs_pandas", 2.0, LINES as f64 / ours, LINES as f64 / theirs);
    println!("  {ours:.2} s and {:.0} MB beside {theirs:.2} s and {:.0} MB", peaks[0], peaks[1]);
    println!("  {:.1} times as long as the {tenth:.2} s of a tenth of the lines", ours / tenth);
    Ok(())
}

pub(crate) fn beside_listen(bench: &mut Bench) -> Result {
    apply("SQLite", bench, &mut bench.runtime.block_on(Store::sqlite())?)?;
    let server = Server::start()?;
    apply("PostgreSQL", bench, &mut bench.runtime.block_on(Store::open(server.url()))?)
}

/// Each line settles an order, while callbacks for other orders come in bursts.
fn apply(name: &str, bench: &Bench, store: &mut Store) -> Result {
    let callbacks = bench.runtime.block_on(store.add_orders(2 * SETTLED))?;
    let folder = tempfile::tempdir_in(target_dir())?;
    write_statement(folder.path(), 0..SETTLED, |number| (order_id(number), "succeeded", "100.50"))?;
    let compared = Run::of(&mut reconcile(store, folder.path())?, || Ok(()))?;

    let listeners = [Listener::start(&store.url, "")?];
    let (mut bursts, mut waits) = (callbacks[SETTLED..].chunks(AT_ONCE), Vec::new());
    let applied = Run::of(reconcile(store, folder.path())?.arg("--apply"), || {
        let burst = bursts.next().ok_or("the statement outlasted the callbacks")?.to_vec();
        waits.extend(bench.runtime.block_on(deliver(&listeners, burst, AT_ONCE))?.milliseconds);
        sleep(Duration::from_millis(100));
        Ok(())
    })?;
    let events = bench.runtime.block_on(store.ledger.health())?.last_event_id;
    if events != (SETTLED + waits.len()) as i64 {
        return Err(
            format!("{SETTLED} lines and {} callbacks made {events} events", waits.len()).into()
        );
    }
    println!(
        "{SETTLED} lines on {name}: compared in {:.1} s, applied in {:.1} s. Meanwhile all {} \
         callbacks were acknowledged, p99 {:.0} ms, slowest {:.0} ms",
        compared.seconds,
        applied.seconds,
        waits.len(),
        quantile(&mut waits, 0.99),
        quantile(&mut waits, 1.0),
    );
    Ok(())
}

fn reconcile(store: &Store, folder: &Path) -> Result<Command> {
    let mut command = payloom(folder, "")?;
    command.args(["reconcile", PROVIDER, "--file", FILE, "--json", "--database", &store.url]);
    Ok(command)
}

impl Case {
    async fn new(count: usize) -> Result<Self> {
        let store = Store::with_paid(count, |number| number % 1000 != 0).await?;
        let (folder, mut planted) = (tempfile::tempdir_in(target_dir())?, Differences::new());
        write_statement(folder.path(), 0..count, |number| {
            let (mut id, mut status, mut amount) = (order_id(number), "succeeded", "100.50");
            let mut plant = |kind: &str, id: &str| planted.insert((kind.into(), id.into()));
            match number % 1000 {
                0 => _ = plant("status_differs", &id),
                250 => (_, status) = (plant("status_differs", &id), "failed"),
                500 => (_, amount) = (plant("amount_differs", &id), "100.05"),
                750 => {
                    plant("not_in_statement", &id);
                    id = order_id(count + number);
                    plant("not_in_ledger", &id);
                }
                _ => {}
            }
            (id, status, amount)
        })?;
        Ok(Self { store, folder, planted })
    }
}

/// `line` gives the order's id, the status and the amount.
fn write_statement(
    folder: &Path,
    numbers: Range<usize>,
    mut line: impl FnMut(usize) -> (String, &'static str, &'static str),
) -> Result {
    let mut file = BufWriter::new(File::create(folder.join(FILE))?);
    writeln!(file, "order_id,provider_ref,type,status,amount,currency,fee,time")?;
    for (id, status, amount) in numbers.map(&mut line) {
        writeln!(file, "{id},P{id},payment,{status},{amount},PHP,1.005,2026-01-01T12:15:00Z")?;
    }
    Ok(file.flush()?)
}

/// One process, from its start to its end.
struct Run {
    seconds: f64,
    /// In megabytes.
    peak: f64,
    found: Differences,
}

impl Run {
    /// Calls `meanwhile` again and again until the process ends.
    fn of(command: &mut Command, mut meanwhile: impl FnMut() -> Result) -> Result<Self> {
        let output = tempfile::NamedTempFile::new()?;
        let (began, mut peak) = (Instant::now(), 0.0);
        let mut child = command.stdout(output.reopen()?).spawn()?;
        while child.try_wait()?.is_none() {
            peak = megabytes(child.id(), "VmHWM").unwrap_or(peak);
            meanwhile().inspect_err(|_| _ = child.kill())?;
            sleep(Duration::from_millis(2));
        }
        let (seconds, printed) = (began.elapsed().as_secs_f64(), fs::read_to_string(output)?);
        let mut lines =
            printed.lines().map(serde_json::from_str).collect::<Result<Vec<Value>, _>>()?;
        let last = lines.pop();
        if last.as_ref().is_none_or(|last| last.get("summary").is_none()) {
            return Err(format!("{:?} ended with {last:?}", command.get_program()).into());
        }
        let text = |line: &Value, key| line[key].as_str().unwrap_or_default().to_owned();
        let found = lines.iter().map(|line| (text(line, "difference"), text(line, "order_id")));
        Ok(Self { seconds, peak, found: found.collect() })
    }
}
