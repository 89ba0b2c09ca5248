//! Reads statement files.
