use std::fmt;

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Deserializer, de};

use crate::{Error, Result, text::Redacted};

/// A key or password. `Debug` hides it, it cannot be serialised, and it is wiped when dropped.
#[derive(Clone)]
pub struct Secret {
    text: SecretString,
    fault: Option<&'static str>,
}

impl Secret {
    /// The text of the secret, which is the value of `setting`.
    ///
    /// # Errors
    /// `Config`, naming `setting` and showing nothing of the secret, when it is blank, has white
    /// space at either end or holds a control character.
    pub fn expose(&self, setting: &str) -> Result<&str> {
        match self.fault {
            None => Ok(self.text.expose_secret()),
            Some(fault) => Err(Error::config(setting, fault)),
        }
    }

    /// The text with whatever was pasted in with it, for a key that spans lines.
    #[cfg(feature = "rsa")]
    pub(crate) fn as_pasted(&self) -> &str {
        self.text.expose_secret()
    }
}

fn fault(text: &str) -> Option<&'static str> {
    if text.trim().is_empty() {
        Some("is blank")
    } else if text.ends_with(['\n', '\r']) {
        Some("ends with a newline, which was probably pasted in with it")
    } else if text.trim() != text {
        Some("begins or ends with white space")
    } else {
        let invisible = text.contains(|c: char| c.is_control() || c == '\u{feff}');
        invisible.then_some("contains a line break or another invisible character")
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self { fault: fault(&text), text: text.into() }
    }
}

impl From<&str> for Secret {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Redacted.fmt(f)
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Secrets(secrets) = Secrets::deserialize(deserializer)?;
        let [secret] = <[Self; 1]>::try_from(secrets)
            .map_err(|_| de::Error::custom("takes one secret, not a list"))?;
        Ok(secret)
    }
}

/// One signing secret, or several during a rotation: the first signs, and all verify.
///
/// In settings it is a secret or a list of them.
#[derive(Clone)]
pub struct Secrets(pub(crate) Vec<Secret>);

impl<T: Into<Secret>> From<T> for Secrets {
    fn from(secret: T) -> Self {
        Self(vec![secret.into()])
    }
}

impl<T: Into<Secret>, const N: usize> From<[T; N]> for Secrets {
    fn from(secrets: [T; N]) -> Self {
        secrets.into_iter().collect()
    }
}

impl<T: Into<Secret>> FromIterator<T> for Secrets {
    fn from_iter<I: IntoIterator<Item = T>>(secrets: I) -> Self {
        Self(secrets.into_iter().map(Into::into).collect())
    }
}

impl fmt::Debug for Secrets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<'de> Deserialize<'de> for Secrets {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(SecretsVisitor)
    }
}

struct SecretsVisitor;

/// serde's own message for a number of the wrong type would show the number.
fn unquoted<E: de::Error>() -> Result<Secrets, E> {
    Err(E::custom("is a secret, and must be text in quotes"))
}

impl<'de> de::Visitor<'de> for SecretsVisitor {
    type Value = Secrets;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a secret")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Secrets, E> {
        Ok(text.into())
    }

    fn visit_i64<E: de::Error>(self, _: i64) -> Result<Secrets, E> {
        unquoted()
    }

    fn visit_u64<E: de::Error>(self, _: u64) -> Result<Secrets, E> {
        unquoted()
    }

    fn visit_f64<E: de::Error>(self, _: f64) -> Result<Secrets, E> {
        unquoted()
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut list: A) -> Result<Secrets, A::Error> {
        std::iter::from_fn(|| list.next_element::<Secret>().transpose()).collect()
    }

    fn visit_map<A: de::MapAccess<'de>>(self, _: A) -> Result<Secrets, A::Error> {
        Err(de::Error::custom(
            "must be text, or, when read through `payloom::Config`, a table with exactly one \
             key: `env` or `file`",
        ))
    }
}
