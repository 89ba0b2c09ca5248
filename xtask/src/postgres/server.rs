//! A throwaway PostgreSQL server on loopback.

use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use tempfile::TempDir;

use crate::Result;

const SETTINGS: &str = "data/postgresql.auto.conf";

/// A server with its own data directory and port. Dropping it stops it and deletes the data.
///
/// It keeps PostgreSQL's durability settings, so that crashes and timings mean something.
#[derive(Debug)]
pub struct Server {
    programs: PathBuf,
    home: TempDir,
    /// The user and group to run as, because PostgreSQL refuses to run as root.
    account: Option<(u32, u32)>,
    port: u16,
    pub(super) password: String,
}

impl Server {
    /// Creates a cluster and waits until it accepts connections.
    pub fn start() -> Result<Self> {
        let server = Self::empty(random_password())?;
        server.write("password", &server.password)?;
        server.call(
            "initdb",
            "-D data -U payloom --pwfile password -A md5 -E UTF8 --no-locale --no-sync",
        )?;
        server.launch("")
    }

    /// Starts a streaming standby. From then on, a commit here waits until the standby has it.
    pub fn synchronous_standby(&self) -> Result<Self> {
        let standby = Self::empty(self.password.clone())?;
        let Self { password, port, .. } = self;
        let copy = format!("-D data -h 127.0.0.1 -p {port} -U payloom -c fast --no-sync");
        standby.call("pg_basebackup", &copy)?;
        standby.write("data/standby.signal", "")?;
        self.set("synchronous_standby_names = '*'")?;
        standby.launch(&format!(
            "primary_conninfo = 'host=127.0.0.1 port={port} user=payloom password={password}'"
        ))
    }

    fn empty(password: String) -> Result<Self> {
        let server = Self {
            programs: find_programs()?,
            home: tempfile::Builder::new().prefix("payloom-pg").tempdir()?,
            account: unprivileged_account()?,
            port: free_port()?,
            password,
        };
        #[cfg(unix)]
        fs::set_permissions(&server.home, std::os::unix::fs::PermissionsExt::from_mode(0o700))?;
        server.hand_over(server.home.path())?;
        Ok(server)
    }

    fn launch(self, more: &str) -> Result<Self> {
        let settings = format!(
            "listen_addresses = '127.0.0.1'\nport = {}\nunix_socket_directories = ''\n\
             max_connections = 200\n{more}\n",
            self.port
        );
        self.write(SETTINGS, &settings)?;
        self.call("pg_ctl", "start -D data -l log -w")?;
        Ok(self)
    }

    /// Where it listens, on 127.0.0.1.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// The URL of the `postgres` database, as a superuser.
    pub fn url(&self) -> String {
        self.url_through(self.port)
    }

    /// As [`url`](Self::url), through a pooler or relay at another port.
    pub fn url_through(&self, port: u16) -> String {
        format!("postgres://payloom:{}@127.0.0.1:{port}/postgres", self.password)
    }

    /// Adds a line to the settings, which open connections follow too.
    pub fn set(&self, setting: &str) -> Result {
        let settings = fs::read_to_string(self.home.path().join(SETTINGS))?;
        self.write(SETTINGS, &format!("{settings}{setting}\n"))?;
        self.call("pg_ctl", "reload -D data")
    }

    /// Makes a standby the primary.
    pub fn promote(&self) -> Result {
        self.call("pg_ctl", "promote -D data -w")
    }

    /// Stops the server as a crash would.
    pub fn crash(&self) -> Result {
        self.call("pg_ctl", "stop -D data -w -m immediate")
    }

    /// Stops the server as a crash would, and waits until it has recovered on the same port.
    pub fn restart(&self) -> Result {
        self.call("pg_ctl", "restart -D data -l log -w -m immediate")
    }

    /// Writes a file in the server's folder.
    pub(super) fn write(&self, name: &str, text: &str) -> Result {
        let path = self.home.path().join(name);
        fs::write(&path, text)?;
        self.hand_over(&path)
    }

    fn hand_over(&self, path: &Path) -> Result {
        #[cfg(unix)]
        if let Some((user, group)) = self.account {
            std::os::unix::fs::chown(path, Some(user), Some(group))?;
        }
        Ok(())
    }

    /// `program`, in the server's folder and as its user. Gives the file that takes its output too.
    pub(super) fn command(&self, program: &Path, output: &str) -> Result<(Command, PathBuf)> {
        // A file, not a pipe: the server outlives `pg_ctl` and would hold a pipe open.
        let said = self.home.path().join(output);
        let output = fs::File::create(&said)?;
        let mut command = Command::new(program);
        command
            .current_dir(self.home.path())
            .env("PGPASSWORD", &self.password)
            .stdin(Stdio::null())
            .stdout(output.try_clone()?)
            .stderr(output);
        #[cfg(unix)]
        if let Some((user, group)) = self.account {
            use std::os::unix::process::CommandExt;
            command.uid(user).gid(group);
        }
        Ok((command, said))
    }

    fn call(&self, program: &str, args: &str) -> Result {
        let (mut command, said) = self.command(&self.programs.join(program), "output")?;
        command.args(args.split(' '));
        if command.status()?.success() {
            return Ok(());
        }
        let said = fs::read_to_string(said).unwrap_or_default();
        let log = fs::read_to_string(self.home.path().join("log")).unwrap_or_default();
        Err(format!("`{program} {args}` failed:\n{said}{log}").into())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if self.home.path().join("data/postmaster.pid").exists()
            && let Err(error) = self.crash()
        {
            eprintln!("could not stop PostgreSQL: {error}");
        }
    }
}

pub(super) fn free_port() -> Result<u16> {
    Ok(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port())
}

/// The folder of the server's programs: on `PATH`, or else the newest of Debian's.
fn find_programs() -> Result<PathBuf> {
    let mut debian: Vec<(u32, PathBuf)> = fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| {
            let version = entry.file_name().to_str()?.parse().ok()?;
            Some((version, entry.path().join("bin")))
        })
        .collect();
    debian.sort();
    let path = env::var_os("PATH").unwrap_or_default();
    let has = |folder: &Path, program: &str| {
        folder.join(format!("{program}{}", env::consts::EXE_SUFFIX)).is_file()
    };
    env::split_paths(&path)
        .chain(debian.into_iter().rev().map(|(_, folder)| folder))
        .find(|folder| ["initdb", "pg_ctl", "pg_basebackup"].iter().all(|it| has(folder, it)))
        .ok_or_else(|| {
            "PostgreSQL's `initdb`, `pg_ctl` and `pg_basebackup` were not found: install the server \
             (on Debian, `apt-get install postgresql`) or put them on PATH"
                .into()
        })
}

/// `None` unless we are root.
fn unprivileged_account() -> Result<Option<(u32, u32)>> {
    fn id(args: &[&str]) -> Option<u32> {
        let output = Command::new("id").args(args).output().ok()?;
        String::from_utf8(output.stdout).ok()?.trim().parse().ok()
    }
    if id(&["-u"]) != Some(0) {
        return Ok(None);
    }
    ["postgres", "nobody"]
        .into_iter()
        .find_map(|name| Some((id(&["-u", name])?, id(&["-g", name])?)))
        .map(Some)
        .ok_or_else(|| {
            "PostgreSQL does not run as root, and there is no user `postgres` or `nobody`".into()
        })
}

/// Keeps the machine's other users out. The standard library seeds its hasher from the system.
fn random_password() -> String {
    use std::hash::{BuildHasher, RandomState};
    let seed = RandomState::new();
    format!("{:016x}{:016x}", seed.hash_one(0), seed.hash_one(1))
}
