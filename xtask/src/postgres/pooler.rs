//! A throwaway PgBouncer on loopback.

use std::net::{Ipv4Addr, TcpStream};
use std::path::PathBuf;
use std::process::Child;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use super::server::{Server, free_port};
use crate::Result;

/// PgBouncer in front of a [`Server`]. Dropping it stops it.
#[derive(Debug)]
pub struct Pooler {
    process: Child,
    port: u16,
}

impl Pooler {
    /// Starts it with its defaults and the lines of `settings`, and waits until it listens.
    pub fn start(server: &Server, settings: &str) -> Result<Self> {
        Self::in_front_of(server, server.port(), settings)
    }

    /// As [`start`](Self::start), and reaches the server through a relay at the port `relay`.
    pub fn in_front_of(server: &Server, relay: u16, settings: &str) -> Result<Self> {
        let port = free_port()?;
        let configuration = format!(
            "[databases]\npostgres = host=127.0.0.1 port={relay} auth_user=payloom\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
             auth_type = md5\nauth_file = users\n{settings}\n"
        );
        let file = format!("pooler-{port}.ini");
        server.write("users", &format!("\"payloom\" \"{}\"\n", server.password))?;
        server.write(&file, &configuration)?;
        let (mut command, log) = server.command(&find_program()?, &format!("pooler-{port}.log"))?;
        let mut pooler = Self { process: command.arg(file).spawn()?, port };
        let end = Instant::now() + Duration::from_secs(60);
        while TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_err() {
            if pooler.process.try_wait()?.is_some() || Instant::now() > end {
                return Err(
                    format!("PgBouncer did not start:\n{}", fs::read_to_string(log)?).into()
                );
            }
            thread::sleep(Duration::from_millis(20));
        }
        Ok(pooler)
    }

    /// Where it listens, on 127.0.0.1.
    pub fn port(&self) -> u16 {
        self.port
    }
}

impl Drop for Pooler {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

fn find_program() -> Result<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = env::split_paths(&path).chain(["/usr/sbin".into()]);
    folders.map(|folder| folder.join("pgbouncer")).find(|program| program.is_file()).ok_or_else(|| {
        "`pgbouncer` was not found: install it (on Debian, `apt-get install pgbouncer`) or put it \
         on PATH"
            .into()
    })
}
