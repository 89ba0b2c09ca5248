//! A load balancer, which gives the shops one address while they come and go.

use std::io;
use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

/// One life of one shop.
#[derive(Clone, Debug)]
pub(crate) struct Backend {
    pub(crate) addr: SocketAddr,
    /// Has a receiver for each request that waits for this shop's answer.
    unanswered: watch::Sender<()>,
}

impl Backend {
    pub(crate) fn new(addr: SocketAddr) -> Self {
        Self { addr, unanswered: watch::Sender::default() }
    }

    pub(crate) fn is_busy(&self) -> bool {
        !self.unanswered.is_closed()
    }
}

/// The shops that are up.
pub(crate) type Roster = watch::Sender<Vec<Backend>>;

/// Returns its URL. A connection waits while no shop is up, and is cut when its shop dies.
pub(crate) async fn start(roster: &Roster) -> io::Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    let roster = roster.subscribe();
    tokio::spawn(async move {
        for turn in 0.. {
            match listener.accept().await {
                Ok((client, _)) => drop(tokio::spawn(carry(client, roster.clone(), turn))),
                Err(_) => tokio::time::sleep(std::time::Duration::from_millis(50)).await,
            }
        }
    });
    Ok(url)
}

async fn carry(
    mut client: TcpStream,
    mut roster: watch::Receiver<Vec<Backend>>,
    turn: usize,
) -> io::Result<()> {
    let backend = {
        let up = roster.wait_for(|up| !up.is_empty()).await.map_err(io::Error::other)?;
        up[turn % up.len()].clone()
    };
    let mut shop = TcpStream::connect(backend.addr).await?;
    client.set_nodelay(true)?;
    shop.set_nodelay(true)?;
    let (mut request, mut reply) = ([0; 4096], [0; 4096]);
    let mut waiting = None;
    loop {
        tokio::select! {
            read = client.read(&mut request) => {
                let read @ 1.. = read? else { return Ok(()) };
                waiting.get_or_insert_with(|| backend.unanswered.subscribe());
                shop.write_all(&request[..read]).await?;
            }
            read = shop.read(&mut reply) => {
                let read @ 1.. = read? else { return Ok(()) };
                waiting = None;
                client.write_all(&reply[..read]).await?;
            }
        }
    }
}
