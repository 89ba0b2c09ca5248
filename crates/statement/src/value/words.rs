//! The words in the columns `status` and `type`.

use std::collections::BTreeMap;

use payloom_core::{LineKind, Status};
use serde::Deserialize;

use crate::{error::quoted, row::key};

/// The setting `statuses`.
pub(crate) type Statuses = Words<Standing>;
/// The setting `types`.
pub(crate) type Types = Words<LineKind>;

/// What a status says of its line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Standing {
    Succeeded,
    Failed,
    Pending,
    /// It succeeded, and then the money went back.
    Reversed,
}

/// A provider's words, by their keys, and what each means.
#[derive(Debug, Clone)]
pub(crate) struct Words<T>(BTreeMap<String, T>);

impl<T> Default for Words<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<'de, T> Deserialize<'de> for Words<T>
where
    T: Deserialize<'de> + Copy + Eq,
{
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(Self::default())
    }
}

impl<'de, T: Deserialize<'de> + Copy + Eq> serde::de::Visitor<'de> for Words<T> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a table of lists of words")
    }

    fn visit_map<A: serde::de::MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((meaning, words)) = map.next_entry::<T, Vec<String>>()? {
            for word in words {
                if self.0.insert(word_key(&word), meaning).is_some_and(|other| other != meaning) {
                    let fault = format!("gives {} two meanings", quoted(&word));
                    return Err(serde::de::Error::custom(fault));
                }
            }
        }
        Ok(self)
    }
}

/// A code such as `-1` is not the code `1`.
fn word_key(word: &str) -> String {
    if word.contains(char::is_alphabetic) { key(word) } else { word.trim().to_owned() }
}

impl<T> Words<T> {
    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }
}

impl Statuses {
    /// The provider's words come first, and then the ledger's.
    pub(crate) fn read(&self, word: &str) -> Option<Standing> {
        let key = word_key(word);
        self.0.get(&key).copied().or(match key.as_str() {
            "succeeded" => Some(Standing::Succeeded),
            "failed" | "cancelled" | "canceled" | "expired" | "refused" => Some(Standing::Failed),
            "pending" | "processing" | "authorized" | "disputed" | "unknown" => {
                Some(Standing::Pending)
            }
            "reversed" => Some(Standing::Reversed),
            _ => None,
        })
    }
}

impl Types {
    /// The kind of line, and its status if the word is one of the ledger's events.
    pub(crate) fn read(&self, word: &str) -> Option<(LineKind, Option<Status>)> {
        use LineKind::{Order, Other, Payment, Payout, Refund, Reversal};
        use Status::{Failed, Pending, Succeeded};
        let key = word_key(word);
        if let Some(&kind) = self.0.get(&key) {
            return Some((kind, None));
        }
        Some(match key.as_str() {
            "payment" => (Payment, None),
            "payout" => (Payout, None),
            "order" => (Order, None),
            "refund" => (Refund, None),
            "reversal" => (Reversal, None),
            "other" | "reviewopened" | "amountcorrected" => (Other, None),
            "paymentsucceeded" => (Payment, Some(Succeeded)),
            "paymentfailed" | "paymentexpired" => (Payment, Some(Failed)),
            "paymentauthorized" => (Payment, Some(Pending)),
            "payoutsucceeded" => (Payout, Some(Succeeded)),
            "payoutfailed" => (Payout, Some(Failed)),
            "refunded" => (Refund, Some(Succeeded)),
            "refundfailed" => (Refund, Some(Failed)),
            "disputed" => (Reversal, Some(Pending)),
            "reversed" => (Reversal, Some(Succeeded)),
            _ => return None,
        })
    }
}

/// The meanings of the first few words met, since a column repeats a handful of them.
#[derive(Debug)]
pub(crate) struct Seen<T>(Vec<(String, T)>);

impl<T: Copy> Seen<T> {
    pub(crate) fn new() -> Self {
        Self(Vec::new())
    }

    pub(crate) fn get(&mut self, word: &str, read: impl Fn(&str) -> Option<T>) -> Option<T> {
        if let Some((_, meaning)) = self.0.iter().find(|(seen, _)| seen == word) {
            return Some(*meaning);
        }
        let meaning = read(word)?;
        if self.0.len() < 16 {
            self.0.push((word.to_owned(), meaning));
        }
        Some(meaning)
    }
}
