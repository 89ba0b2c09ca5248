//! How servers write a field that has nothing in it.

use serde_json::{Map, Value, json};

/// For each spelling, an object in which all the `fields` are written that way.
pub(crate) fn unset(fields: &str) -> [Value; 5] {
    [json!(null), json!(""), json!([]), json!({}), json!(false)].map(|nothing| {
        let fields = fields.split_whitespace().map(|field| (field.to_owned(), nothing.clone()));
        Map::from_iter(fields).into()
    })
}
