//! The loopback server. It writes HTTP itself, because half of its job is to write it wrongly.

use std::{
    io,
    net::Ipv4Addr,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use payloom_core::limits::REPLY_BYTES;
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpSocket, TcpStream},
    sync::{Semaphore, SemaphorePermit},
    task::JoinHandle,
};

use crate::{
    GatewayRequest, Message,
    fault::Fault,
    verdict::{Stop, Verdict, panic_text},
};

/// The base URL has a path, which a provider must keep.
const BASE_PATH: &str = "/gateway";
const REDIRECT_PATH: &str = "/redirected";

/// With the limit on cases, this keeps any number of suites in one process within 256 open files.
static SERVERS: Semaphore = Semaphore::const_new(36);

pub(crate) type Answer = Result<(Message, Option<Fault>), String>;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct Log {
    requests: usize,
    complaint: Option<String>,
}

/// It serves until it is dropped.
pub(crate) struct Server {
    pub(crate) base_url: String,
    log: Arc<Mutex<Log>>,
    accepting: JoinHandle<()>,
    _turn: SemaphorePermit<'static>,
}

impl Server {
    pub(crate) async fn start(
        answer: impl Fn(&GatewayRequest) -> Answer + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let turn = SERVERS.acquire().await.map_err(io::Error::other)?;
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let base_url = format!("http://{}{BASE_PATH}", listener.local_addr()?);
        let (log, answer) = (Arc::new(Mutex::new(Log::default())), Arc::new(answer));
        let shared = log.clone();
        let accepting = tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let (log, answer) = (shared.clone(), answer.clone());
                // An error here is a client that hung up, as it should on some replies.
                tokio::spawn(async move { serve(stream, &*answer, &log).await.ok() });
            }
        });
        Ok(Self { base_url, log, accepting, _turn: turn })
    }

    pub(crate) fn requests(&self) -> usize {
        lock(&self.log).requests
    }

    pub(crate) fn forget_complaint(&self) {
        lock(&self.log).complaint = None;
    }

    /// A request that the gateway could not answer explains whatever the case saw afterwards.
    pub(crate) fn judge(&self, label: &str, verdict: Verdict) -> Verdict {
        match (lock(&self.log).complaint.take(), verdict) {
            (Some(seen), _) | (None, Err(Stop::Failed(seen))) => {
                Err(Stop::Failed(format!("{label}: {seen}")))
            }
            (None, verdict) => verdict,
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.accepting.abort();
    }
}

/// A base URL that refuses connections for as long as the guard lives.
///
/// The port is the near end of a connection of our own, so no other test can come to listen on it.
pub(crate) async fn closed_port() -> io::Result<(String, impl Sized)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let socket = TcpSocket::new_v4()?;
    socket.bind((Ipv4Addr::LOCALHOST, 0).into())?;
    let stream = socket.connect(listener.local_addr()?).await?;
    Ok((format!("http://{}{BASE_PATH}", stream.local_addr()?), (listener, stream)))
}

async fn serve(
    stream: TcpStream,
    answer: &(impl Fn(&GatewayRequest) -> Answer + Sync),
    log: &Mutex<Log>,
) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    let mut request = read(&mut stream).await?;
    lock(log).requests += 1;
    let answered = match request.path.strip_prefix(BASE_PATH).map(str::to_owned) {
        Some(path) => {
            request.path = path;
            catch_unwind(AssertUnwindSafe(|| answer(&request)))
                .unwrap_or_else(|panic| Err(format!("the fixture panicked: {}", panic_text(panic))))
        }
        None if request.path == REDIRECT_PATH => Err("the provider followed the redirect".into()),
        None => Err(format!("the provider dropped `{BASE_PATH}`, the path of its base URL")),
    };
    let (message, fault) = answered.unwrap_or_else(|complaint| {
        let complaint = format!("{complaint} ({} {})", request.method, request.path);
        lock(log).complaint.get_or_insert(complaint);
        (Message::new("text/plain", "the test gateway cannot answer this").with_status(400), None)
    });
    write(stream.get_mut(), message, fault).await
}

async fn read(stream: &mut BufReader<TcpStream>) -> io::Result<GatewayRequest> {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") && stream.read_until(b'\n', &mut head).await? > 0 {}
    let mut headers = [httparse::EMPTY_HEADER; 100];
    let mut parsed = httparse::Request::new(&mut headers);
    if parsed.parse(&head).map_err(io::Error::other)?.is_partial() {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    let target = parsed.path.unwrap_or_default();
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let headers = parsed.headers.iter();
    let mut request = GatewayRequest {
        method: parsed.method.unwrap_or_default().to_owned(),
        path: path.to_owned(),
        query: query.to_owned(),
        headers: headers
            .map(|h| (h.name.into(), String::from_utf8_lossy(h.value).into()))
            .collect(),
        body: Vec::new(),
    };
    if let Ok(length) = request.header("content-length") {
        let length = length.parse().map_err(io::Error::other)?;
        stream.take(length).read_to_end(&mut request.body).await?;
    } else if request.header("transfer-encoding").is_ok() {
        loop {
            let mut line = String::new();
            stream.read_line(&mut line).await?;
            let length = u64::from_str_radix(line.trim(), 16).map_err(io::Error::other)?;
            stream.take(length).read_to_end(&mut request.body).await?;
            stream.read_line(&mut line).await?;
            if length == 0 {
                break;
            }
        }
    }
    Ok(request)
}

async fn write(stream: &mut TcpStream, message: Message, fault: Option<Fault>) -> io::Result<()> {
    let page = |status| {
        let page = "<!DOCTYPE html><html><body><h1>Please stand by</h1></body></html>";
        Message::new("text/html", page).with_status(status)
    };
    let message = match fault {
        Some(Fault::Lost) => return Ok(()),
        Some(Fault::Silent) => return stream.read_to_end(&mut Vec::new()).await.map(drop),
        Some(Fault::Html(status)) => page(status),
        Some(Fault::Redirect(status)) => page(status).with_header("location", REDIRECT_PATH),
        Some(Fault::Empty(status)) => message.with_body("").with_status(status),
        Some(Fault::List) => message.with_body(r#"[7,"no",null]"#).with_status(200),
        _ => message,
    };
    let whole = message.body.as_bytes();
    let half = &whole[..whole.len() / 2];
    let (body, padding, length) = match fault {
        Some(Fault::CutShort) => (half, 0, Some(whole.len())),
        Some(Fault::Trickle) => (half, 0, None),
        Some(Fault::Half) => (half, 0, Some(half.len())),
        Some(Fault::Oversized { declared }) => {
            (whole, REPLY_BYTES, declared.then_some(whole.len() + REPLY_BYTES))
        }
        _ => (whole, 0, Some(whole.len())),
    };
    let mut head = format!("HTTP/1.1 {} \r\nconnection: close\r\n", message.status);
    head.extend(length.map(|length| format!("content-length: {length}\r\n")));
    head.extend(message.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")));
    stream.write_all(&[head.as_bytes(), b"\r\n", body].concat()).await?;
    if fault == Some(Fault::Trickle) {
        loop {
            tokio::time::sleep(Duration::from_millis(100)).await;
            stream.write_all(b" ").await?;
        }
    }
    static SPACES: [u8; 64 * 1024] = [b' '; 64 * 1024];
    for _ in 0..padding.div_ceil(SPACES.len()) {
        stream.write_all(&SPACES).await?;
    }
    stream.shutdown().await
}
