//! A throwaway PostgreSQL server on loopback, and the task that tests the ledger against it.

use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use tempfile::TempDir;

use crate::{Result, cargo, execute};

/// Runs the ledger's suite against a new server. `args` go to the test binary.
pub fn run(args: &[String]) -> Result {
    let server = Server::start()?;
    eprintln!("PostgreSQL is listening on 127.0.0.1:{}", server.port);
    execute(
        cargo()
            // The packages and features of the main test run, so that nothing is built again.
            .args(["test", "--workspace", "--test", "ledger", "--", "--ignored", "postgres::"])
            .args(args)
            .env("PAYLOOM_TEST_POSTGRES", server.url()),
    )
}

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
    password: String,
}

impl Server {
    /// Creates a cluster and waits until it accepts connections.
    pub fn start() -> Result<Self> {
        let server = Self {
            programs: find_programs()?,
            home: tempfile::Builder::new().prefix("payloom-pg").tempdir()?,
            account: unprivileged_account()?,
            port: TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port(),
            password: random_password(),
        };
        let home = server.home.path();
        fs::write(home.join("password"), &server.password)?;
        #[cfg(unix)]
        {
            use std::os::unix::fs::{PermissionsExt, chown};
            fs::set_permissions(home, fs::Permissions::from_mode(0o700))?;
            if let Some((user, group)) = server.account {
                chown(home, Some(user), Some(group))?;
                chown(home.join("password"), Some(user), Some(group))?;
            }
        }
        server.call(
            "initdb",
            "-D data -U payloom --pwfile password -A password -E UTF8 --no-locale --no-sync",
        )?;
        let settings = format!(
            "listen_addresses = '127.0.0.1'\nport = {}\nunix_socket_directories = ''\n\
             max_connections = 200\n",
            server.port
        );
        fs::write(home.join("data/postgresql.auto.conf"), settings)?;
        server.call("pg_ctl", "start -D data -l log -w")?;
        Ok(server)
    }

    /// The URL of the `postgres` database, as a superuser.
    pub fn url(&self) -> String {
        let Self { password, port, .. } = self;
        format!("postgres://payloom:{password}@127.0.0.1:{port}/postgres")
    }

    /// Stops the server as a crash would, and waits until it has recovered on the same port.
    pub fn restart(&self) -> Result {
        self.call("pg_ctl", "restart -D data -l log -w -m immediate")
    }

    fn call(&self, program: &str, args: &str) -> Result {
        // A file, not a pipe: the server outlives `pg_ctl` and would hold a pipe open.
        let said = self.home.path().join("output");
        let output = fs::File::create(&said)?;
        let mut command = Command::new(self.programs.join(program));
        command
            .args(args.split(' '))
            .current_dir(self.home.path())
            .stdin(Stdio::null())
            .stdout(output.try_clone()?)
            .stderr(output);
        #[cfg(unix)]
        if let Some((user, group)) = self.account {
            use std::os::unix::process::CommandExt;
            command.uid(user).gid(group);
        }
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
            && let Err(error) = self.call("pg_ctl", "stop -D data -w -m immediate")
        {
            eprintln!("could not stop PostgreSQL: {error}");
        }
    }
}

/// The folder of `initdb` and `pg_ctl`: on `PATH`, or else the newest of Debian's.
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
        .find(|folder| has(folder, "initdb") && has(folder, "pg_ctl"))
        .ok_or_else(|| {
            "PostgreSQL's `initdb` and `pg_ctl` were not found: install the server \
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
