//! HTTP for payloom's providers: deadlines, safe retries, size limits and honest outcomes.
//!
//! A provider crate says how to build a [`Request`] and how to read a [`Reply`]. The
//! [`Transport`] does the sending, and decides what may be sent again and what a failure means.
//! Applications meet only [`HttpOptions`].
//!
//! Each attempt emits one `tracing` event at `DEBUG`, with the target `payloom_transport`. It holds
//! no body, query or header. `docs/errors.md` lists its fields.
//!
//! ```
//! use payloom_core::Result;
//! use payloom_transport::{Repeat, Request, Transport};
//!
//! async fn rates(transport: &Transport) -> Result<Vec<String>> {
//!     let build = |now: payloom_core::Timestamp| {
//!         Request::get("rates").with_header("x-timestamp", &now.as_second().to_string())
//!     };
//!     transport.call("rates", Repeat::Safe, build, |reply| reply.json()).await
//! }
//! ```

mod attempt;
mod base_url;
mod body;
mod call;
mod check;
mod create;
mod decode;
mod options;
mod proxy;
mod reply;
mod request;
mod times;
mod transport;

pub use reqwest;

pub use call::Repeat;
pub use options::{HttpOptions, Timeout};
pub use reply::Reply;
pub use request::Request;
pub use transport::Transport;
