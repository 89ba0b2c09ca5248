//! The sizes past which input is refused.

/// The largest callback body, in bytes.
pub const CALLBACK_BYTES: usize = 256 * 1024;

/// The largest reply from a provider, in bytes.
pub const REPLY_BYTES: usize = 16 * 1024 * 1024;

/// The deepest nesting of JSON objects and arrays. The outermost one counts as 1.
pub const JSON_DEPTH: usize = 32;

/// The longest order id, method, account number or other identifier, in characters.
pub const IDENTIFIER_CHARS: usize = 128;

/// The longest reason for a refund, in characters.
pub const REASON_CHARS: usize = 256;
