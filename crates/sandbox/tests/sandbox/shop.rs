//! A callback receiver on loopback, with scripted answers.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use axum::routing::post;
use serde_json::Value;
use tokio::net::TcpListener;
use tokio::sync::RwLock;

#[derive(Default)]
pub(crate) struct Inbox {
    pub received: Mutex<Vec<(HeaderMap, Value)>>,
    answers: Mutex<VecDeque<(u16, &'static str)>>,
    /// A writer keeps every answer back.
    pub counter: RwLock<()>,
}

pub(crate) struct Shop {
    pub url: String,
    pub inbox: Arc<Inbox>,
}

impl Shop {
    pub(crate) async fn start() -> Self {
        let inbox = Arc::new(Inbox::default());
        let app = Router::new().route("/callbacks/{name}", post(receive)).with_state(inbox.clone());
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, app).into_future());
        Self { url, inbox }
    }

    /// Gives these answers first, and proper acknowledgements after them.
    pub(crate) fn answer(&self, answers: &[(u16, &'static str)]) {
        self.inbox.answers.lock().unwrap().extend(answers);
    }

    pub(crate) fn bodies(&self) -> Vec<Value> {
        self.inbox.received.lock().unwrap().iter().map(|(_, body)| body.clone()).collect()
    }
}

async fn receive(
    State(inbox): State<Arc<Inbox>>,
    Path(name): Path<String>,
    headers: HeaderMap,
    body: String,
) -> impl IntoResponse {
    inbox.received.lock().unwrap().push((headers, serde_json::from_str(&body).unwrap()));
    let _open = inbox.counter.read().await;
    let proper = (200, if name == "exchange" { "SUCCESS" } else { "success" });
    let (status, text) = inbox.answers.lock().unwrap().pop_front().unwrap_or(proper);
    (StatusCode::from_u16(status).unwrap(), [("location", "/callbacks/moved")], text)
}
