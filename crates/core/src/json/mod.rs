//! Reading providers' JSON exactly, whichever features of serde_json a program turns on.

mod faults;
mod parse;
mod values;

pub use serde_json::{Error, Map, Value};

pub use faults::not_json;
pub use parse::from_slice;
pub(crate) use parse::{is_too_deep, too_deep, unquote};
pub(crate) use values::time;
pub use values::{Scalar, optional, optional_text, optional_time, or_default, text, write_number};
