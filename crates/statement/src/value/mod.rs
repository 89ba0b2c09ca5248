//! The text of one cell, as an amount, a time or a word.

pub(crate) mod amount;
pub(crate) mod time;
pub(crate) mod words;

/// What a cell's text can mean.
pub(crate) enum Reading<T, Style> {
    /// One thing, and it may show how the rest of its column is written.
    Sure(T, Option<Style>),
    /// One of two things, by the style of its column.
    Either([(Style, T); 2]),
}
