//! A way to PostgreSQL that can go down, or go silent.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use payloom_ledger::sqlx::postgres::PgConnectOptions;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

pub(crate) struct Relay {
    pub(crate) url: String,
    state: Arc<State>,
}

#[derive(Default)]
struct State {
    down: watch::Sender<bool>,
    hush: watch::Sender<()>,
    last_words: Mutex<Option<&'static str>>,
    silent: AtomicUsize,
}

impl Relay {
    pub(crate) async fn to(url: &str) -> Self {
        let server: PgConnectOptions = url.parse().unwrap();
        let server = (server.get_host().to_owned(), server.get_port());
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("{url}&host=127.0.0.1&port={}", listener.local_addr().unwrap().port());
        let relay = Self { url, state: Arc::default() };
        let state = Arc::clone(&relay.state);
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let server = TcpStream::connect(&server).await.unwrap();
                tokio::spawn(carry(Arc::clone(&state), client, server));
            }
        });
        relay
    }

    /// While it is down, it cuts every connection.
    pub(crate) fn set_down(&self, down: bool) {
        self.state.down.send_replace(down);
    }

    /// The next connection that sends `words` delivers them, and carries nothing afterwards.
    pub(crate) fn go_silent_after(&self, words: &'static str) {
        *self.state.last_words.lock().unwrap() = Some(words);
    }

    /// Every connection that is open now goes silent.
    pub(crate) fn go_silent(&self) {
        self.state.hush.send_replace(());
    }

    pub(crate) fn has_heard_last_words(&self) -> bool {
        self.state.last_words.lock().unwrap().is_none()
    }

    /// How many silent connections their client still holds open.
    pub(crate) fn silent_connections(&self) -> usize {
        self.state.silent.load(SeqCst)
    }
}

async fn carry(state: Arc<State>, mut client: TcpStream, mut server: TcpStream) -> io::Result<()> {
    let (mut down, mut hush) = (state.down.subscribe(), state.hush.subscribe());
    let (mut asked, mut answered) = (vec![0; 1 << 16], vec![0; 1 << 16]);
    client.set_nodelay(true).and(server.set_nodelay(true))?;
    loop {
        tokio::select! {
            biased;
            () = async { drop(down.wait_for(|down| *down).await) } => return Ok(()),
            _ = hush.changed() => break,
            read = client.read(&mut asked) => {
                let asked @ [_, ..] = &asked[..read?] else { return Ok(()) };
                server.write_all(asked).await?;
                let said = |words: &mut &str| String::from_utf8_lossy(asked).contains(*words);
                if state.last_words.lock().unwrap().take_if(said).is_some() {
                    break;
                }
            }
            read = server.read(&mut answered) => {
                let answered @ [_, ..] = &answered[..read?] else { return Ok(()) };
                client.write_all(answered).await?;
            }
        }
    }
    state.silent.fetch_add(1, SeqCst);
    drop(tokio::io::copy(&mut client, &mut tokio::io::sink()).await);
    state.silent.fetch_sub(1, SeqCst);
    // The server never learns that its client has gone.
    std::future::pending().await
}
