//! An HTTP client that can also be slow or wrong.

use std::{
    io::{self, Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    thread,
};

use payloom::sandbox::SignedCallback;

use crate::program::PATIENCE;

/// The `HOST:PORT` and path of the first URL in `text`.
pub(crate) fn url_in(text: &str) -> (String, String) {
    let url = text.split("http://").nth(1).unwrap().split([' ', '\n', '"']).next().unwrap();
    let (addr, path) = url.split_at(url.find('/').unwrap_or(url.len()));
    (addr.to_owned(), path.to_owned())
}

/// Connects, and sends `start`.
pub(crate) fn begin(addr: &str, start: &str) -> TcpStream {
    let mut stream = TcpStream::connect(addr).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(start.as_bytes()).unwrap();
    stream
}

/// The status and body, or 0 if the server closed the connection without an answer.
pub(crate) fn answer(mut stream: TcpStream) -> (u16, String) {
    let mut reply = String::new();
    if let Err(error) = stream.read_to_string(&mut reply) {
        assert_eq!(error.kind(), io::ErrorKind::ConnectionReset);
    }
    let Some((head, body)) = reply.split_once("\r\n\r\n") else { return (0, reply) };
    (head.split(' ').nth(1).unwrap().parse().unwrap(), body.to_owned())
}

pub(crate) fn head(method: &str, path: &str, headers: &str, length: usize) -> String {
    format!(
        "{method} {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{headers}\
         Content-Length: {length}\r\n\r\n"
    )
}

pub(crate) fn request(addr: &str, method: &str, path: &str, body: &str) -> (u16, String) {
    answer(begin(addr, &(head(method, path, "", body.len()) + body)))
}

pub(crate) fn deliver(addr: &str, provider: &str, callback: &SignedCallback) -> (u16, String) {
    let headers: String =
        callback.headers().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
    let head = head("POST", &format!("/callbacks/{provider}"), &headers, callback.body().len());
    answer(begin(addr, &(head + callback.body())))
}

/// An address for callbacks that is known before `listen` has taken its own.
pub(crate) struct Relay(TcpListener);

impl Relay {
    pub(crate) fn new() -> Self {
        Self(TcpListener::bind("127.0.0.1:0").unwrap())
    }

    pub(crate) fn addr(&self) -> String {
        self.0.local_addr().unwrap().to_string()
    }

    pub(crate) fn forward_to(&self, addr: &str) {
        let (listener, addr) = (self.0.try_clone().unwrap(), addr.to_owned());
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect(&addr) else { continue };
                let back = (server.try_clone().unwrap(), client.try_clone().unwrap());
                for (mut from, mut to) in [(client, server), back] {
                    thread::spawn(move || {
                        drop(io::copy(&mut from, &mut to));
                        drop(to.shutdown(Shutdown::Write));
                    });
                }
            }
        });
    }
}
