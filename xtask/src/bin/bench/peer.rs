//! Times a vendor's SDK.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Child, ChildStdout, Command, Stdio},
    time::Duration,
};

use xtask::Result;

pub(crate) const ROUNDS: usize = 15;
pub(crate) const SPAN: Duration = Duration::from_millis(200);

/// An SDK in a process that lasts through every round, so that its compiler stays warm.
pub(crate) struct Peer {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Peer {
    pub(crate) fn start(mut command: Command, args: [&str; 3]) -> Result<Self> {
        command.args(args);
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let answers = BufReader::new(process.stdout.take().ok_or("the peer has no output")?);
        Ok(Self { process, answers })
    }

    pub(crate) fn rate(&mut self, work: &str) -> Result<f64> {
        let input = self.process.stdin.as_mut().ok_or("the peer has no input")?;
        input.write_all(format!("{work} {}\n", SPAN.as_millis()).as_bytes())?;
        let mut answer = String::new();
        self.answers.read_line(&mut answer)?;
        Ok(answer.trim().parse().map_err(|_| "the peer stopped")?)
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        let _ = self.process.wait();
    }
}
