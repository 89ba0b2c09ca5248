use serde::Deserialize;

/// What the signature covers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// The text `k=v&k=v` of all fields in the order of their keys, with or without the empty ones.
    #[default]
    SortedFields,
    /// The exact bytes of the body.
    RawBody,
}
