//! Servers that play a script, and a log that keeps everything.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicUsize, Ordering},
};

use serde_json::Value;
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::TcpListener,
};
use tracing::{Dispatch, instrument::WithSubscriber, subscriber::NoSubscriber};
use wiremock::{Mock, MockServer, Request, ResponseTemplate, matchers::any};

/// The time on the clients' clocks.
pub(crate) const NOW: i64 = 1_767_225_600;

/// A reply dated [`NOW`].
pub(crate) fn reply(status: u16, body: impl ToString) -> ResponseTemplate {
    ResponseTemplate::new(status)
        .insert_header("date", "Thu, 01 Jan 2026 00:00:00 GMT")
        .set_body_string(body.to_string())
}

/// A server that gives `replies` in turn, and the last one from then on.
pub(crate) async fn serve(replies: impl IntoIterator<Item = ResponseTemplate>) -> MockServer {
    let (replies, next) = (Vec::from_iter(replies), AtomicUsize::new(0));
    let answer = move |_: &Request| {
        replies[next.fetch_add(1, Ordering::SeqCst).min(replies.len() - 1)].clone()
    };
    let server = MockServer::start().await;
    Mock::given(any()).respond_with(answer).mount(&server).await;
    server
}

pub(crate) async fn sent(server: &MockServer) -> Vec<Request> {
    server.received_requests().await.unwrap()
}

/// Serves one connection at a time and keeps it open. For each request in turn it gives a status
/// and a body, or hangs up. Returns its address, and the method and path of each request.
pub(crate) async fn hanging_up(
    script: Vec<Option<(u16, Value)>>,
) -> (String, Arc<Mutex<Vec<String>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    let seen = Arc::new(Mutex::new(Vec::new()));
    let (log, mut script) = (seen.clone(), script.into_iter());
    tokio::spawn(async move {
        loop {
            let mut socket = BufReader::new(listener.accept().await.unwrap().0);
            let mut head = String::new();
            while socket.read_line(&mut head).await.is_ok_and(|read| read > 0) {
                if !head.ends_with("\r\n\r\n") {
                    continue;
                }
                let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
                let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
                socket.read_exact(&mut body).await.unwrap();
                log.lock().unwrap().push(head.split(" HTTP/").next().unwrap().to_owned());
                let Some((status, body)) = script.next().flatten() else { break };
                let length = body.to_string().len();
                let reply =
                    format!("HTTP/1.1 {status} -\r\ncontent-length: {length}\r\n\r\n{body}");
                socket.write_all(reply.as_bytes()).await.unwrap();
                head.clear();
            }
        }
    });
    (address, seen)
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Runs `call`, and gives all that it traced at any level.
pub(crate) async fn traced<T>(call: impl Future<Output = T>) -> (T, String) {
    // With a single dispatcher alive, tracing lets another test's thread switch a call site off.
    let _second = Dispatch::new(NoSubscriber::new());
    let log = Log::default();
    let writer = log.clone();
    let subscriber = tracing_subscriber::fmt()
        .with_max_level(tracing::Level::TRACE)
        .with_writer(move || writer.clone());
    let result = call.with_subscriber(subscriber.finish()).await;
    let text = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    (result, text)
}
