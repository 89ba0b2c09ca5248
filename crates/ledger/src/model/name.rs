use serde::de::{DeserializeOwned, value};

use crate::error::{self, Result};

/// Reads an enum from its name in JSON. The error lists the names.
pub(super) fn from_name<T: DeserializeOwned>(name: &str) -> Result<T> {
    T::deserialize(value::StrDeserializer::<value::Error>::new(name))
        .map_err(|fault| error::invalid(fault.to_string().replacen("variant", "value", 1)))
}
