//! Reads a provider's statement file, as people save it, into [`StatementLine`]s.
//!
//! A file is CSV or XLSX, perhaps in a zip or gzip. payloom's own columns, and the bills of Alipay
//! and WeChat Pay, need no settings. A [`Layout`] describes any other file. What could be read in two
//! ways is never guessed: the [`Error`] names the row, the column and the setting that decides.
//!
//! ```
//! use payloom_statement::{Layout, from_bytes};
//!
//! let file = "Order ID;Amount;Currency\n00417;1.250,50;EUR\n";
//! let lines: Vec<_> = from_bytes(file, &Layout::default())?.collect::<Result<_, _>>()?;
//! assert_eq!(lines[0].order_id.as_deref(), Some("00417"));
//! assert_eq!(lines[0].amount.to_string(), "1250.50 EUR");
//! # Ok::<(), payloom_statement::Error>(())
//! ```
//!
//! [`StatementLine`]: payloom_core::StatementLine

mod bill;
mod cells;
mod error;
mod file;
mod header;
mod layout;
mod limits;
mod lines;
mod mapped;
mod row;
mod value;

pub use error::Error;
pub use layout::Layout;
pub use lines::{Lines, from_bytes, open};
