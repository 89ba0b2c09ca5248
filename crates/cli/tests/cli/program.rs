//! Running the binary in a folder of its own.

use std::{
    env,
    ffi::OsString,
    fs,
    io::{BufRead, BufReader, Write},
    path::PathBuf,
    process::{Child, Command, Output, Stdio},
    sync::mpsc::{self, Receiver},
    thread,
    time::{Duration, Instant},
};

use serde_json::Value;
use tempfile::TempDir;

pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// Waits until `probe` gives something.
#[track_caller]
pub(crate) fn eventually<T>(mut probe: impl FnMut() -> Option<T>) -> T {
    let end = Instant::now() + PATIENCE;
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(Instant::now() < end, "it did not happen within {PATIENCE:?}");
        thread::sleep(Duration::from_millis(50));
    }
}

fn binary() -> OsString {
    env::var_os("PAYLOOM_TEST_BINARY").unwrap_or(env!("CARGO_BIN_EXE_payloom").into())
}

pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    /// The binary with `words`, which are split at spaces.
    pub(crate) fn command(&self, words: &str) -> Command {
        let mut command = self.program(binary());
        command.args(words.split(' ').filter(|word| !word.is_empty()));
        command
    }

    /// A shell that runs `line`, in which `payloom` is the binary.
    #[cfg(unix)]
    pub(crate) fn shell(&self, line: &str) -> Command {
        let mut shell = self.program("sh".into());
        shell.env("PAYLOOM", binary());
        shell.args(["-c", &format!("payloom() {{ \"$PAYLOOM\" \"$@\"; }}\n{line}")]);
        shell
    }

    fn program(&self, program: OsString) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        for name in ["PAYLOOM_DATABASE", "PAYLOOM_OPERATOR", "NO_COLOR", "CLICOLOR_FORCE"] {
            command.env_remove(name);
        }
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, words: &str) -> Ran {
        Ran::of(&mut self.command(words))
    }

    pub(crate) fn pipe(&self, words: &str, input: impl AsRef<[u8]>) -> Ran {
        let mut child = self.command(words).stdin(Stdio::piped()).spawn().unwrap();
        // A command that refuses early does not read it all.
        drop(child.stdin.take().unwrap().write_all(input.as_ref()));
        child.wait_with_output().unwrap().into()
    }

    /// The objects of a command that succeeds under `--json`.
    #[track_caller]
    pub(crate) fn json(&self, words: &str) -> Vec<Value> {
        self.run(&format!("{words} --json")).exits(0).objects()
    }

    pub(crate) fn start(&self, words: &str) -> Running {
        let mut child = self.command(words).stderr(Stdio::inherit()).spawn().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            stdout.lines().map_while(Result::ok).try_for_each(|l| sender.send(l))
        });
        Running { child: Process(child), lines }
    }
}

#[derive(Debug)]
pub(crate) struct Ran {
    status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }
}

impl Ran {
    pub(crate) fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    #[track_caller]
    pub(crate) fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{self:#?}");
        self
    }

    #[track_caller]
    pub(crate) fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no {text:?} on standard output: {self:#?}");
        self
    }

    #[track_caller]
    pub(crate) fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no {text:?} on standard error: {self:#?}");
        self
    }

    #[track_caller]
    pub(crate) fn hides(self, text: &str) -> Self {
        assert!(!self.stdout.contains(text) && !self.stderr.contains(text), "{text:?}: {self:#?}");
        self
    }

    /// The first suggested command that holds `words`.
    #[track_caller]
    pub(crate) fn hint(&self, words: &str) -> &str {
        let hint =
            self.stderr.lines().find(|it| it.starts_with("  payloom ") && it.contains(words));
        let Some(hint) = hint else { panic!("no hint with {words:?}: {self:#?}") };
        hint.trim()
    }

    pub(crate) fn objects(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The error under `--json`.
    pub(crate) fn error(&self) -> Value {
        let line: Value = serde_json::from_str(self.stderr.lines().last().unwrap()).unwrap();
        line["error"].clone()
    }
}

/// Ends with the test, however that ends.
pub(crate) struct Process(pub(crate) Child);

impl Process {
    #[cfg(unix)]
    pub(crate) fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub(crate) fn exit_status(&mut self) -> Option<i32> {
        eventually(|| self.0.try_wait().unwrap()).code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.0.kill());
        drop(self.0.wait());
    }
}

pub(crate) struct Running {
    pub(crate) child: Process,
    lines: Receiver<String>,
}

impl Running {
    /// The next line that holds `text`.
    #[track_caller]
    pub(crate) fn line_with(&self, text: &str) -> String {
        loop {
            match self.lines.recv_timeout(PATIENCE) {
                Ok(line) if line.contains(text) => return line,
                Ok(_) => {}
                Err(error) => panic!("no line with {text:?}: {error}"),
            }
        }
    }

    #[track_caller]
    pub(crate) fn object_with(&self, text: &str) -> Value {
        serde_json::from_str(&self.line_with(text)).unwrap()
    }
}
