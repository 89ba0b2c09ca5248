//! Looking for a byte, eight at a time. Keys and values are so short that a call to a library's
//! vector routine costs more than it saves.

const EACH: u64 = u64::from_le_bytes([1; 8]);

/// Not zero if a byte of `word` is below `limit`. Its lowest bit that is set is in the first such.
fn below(word: u64, limit: u8) -> u64 {
    word.wrapping_sub(EACH * u64::from(limit)) & !word & (EACH << 7)
}

fn equal(word: u64, byte: u8) -> u64 {
    below(word ^ (EACH * u64::from(byte)), 1)
}

#[inline(always)]
fn first(text: &[u8], marks: impl Fn(u64) -> u64) -> Option<usize> {
    let (words, tail) = text.as_chunks::<8>();
    let found = |at: usize, word: u64| match marks(word) {
        0 => None,
        marks => Some(at + marks.trailing_zeros() as usize / 8),
    };
    for (index, word) in words.iter().enumerate() {
        if let Some(at) = found(index * 8, u64::from_le_bytes(*word)) {
            return Some(at);
        }
    }
    match text.last_chunk::<8>() {
        Some(last) => found(text.len() - 8, u64::from_le_bytes(*last)),
        // No byte of UTF-8 is 0xFF, so it serves as padding.
        None => found(0, tail.iter().rfold(u64::MAX, |word, &b| word << 8 | u64::from(b))),
    }
}

/// Where the first byte stands that a JSON string cannot hold bare.
#[inline(always)]
pub(super) fn special(text: &[u8]) -> Option<usize> {
    first(text, |word| below(word, b' ') | equal(word, b'"') | equal(word, b'\\'))
}
