use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Error, Result};

const LONGEST: usize = 10;

/// A currency code in upper case: an ISO 4217 code such as `PHP`, or a token such as `USDT`.
///
/// Any code of 3 to 10 ASCII letters and digits that begins with a letter is accepted, in
/// either case. Whether it exists is for the provider to say.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Currency {
    code: [u8; LONGEST],
    len: u8,
}

impl Currency {
    /// Reads a currency code.
    ///
    /// # Errors
    /// `InvalidRequest` on the field `currency` when `code` has any other shape.
    pub fn new(code: &str) -> Result<Self> {
        let bytes = code.as_bytes();
        let well_formed = (3..=LONGEST).contains(&bytes.len())
            && bytes[0].is_ascii_alphabetic()
            && bytes.iter().all(u8::is_ascii_alphanumeric);
        if !well_formed {
            let fault = "must be a code of 3 to 10 letters and digits, such as PHP or USDT";
            return Err(Error::invalid_request("currency", fault));
        }
        let mut code = [0; LONGEST];
        code[..bytes.len()].copy_from_slice(bytes);
        code.make_ascii_uppercase();
        Ok(Self { code, len: bytes.len() as u8 })
    }

    /// The code, in upper case.
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.code[..usize::from(self.len)]).unwrap_or_default()
    }

    /// The decimal places of its minor unit, as ISO 4217 has them for each currency that people pay
    /// in, and 2 for any other code. Some gateways count in other units.
    pub fn usual_places(&self) -> u32 {
        match self.as_str() {
            "BIF" | "CLP" | "DJF" | "GNF" | "ISK" | "JPY" | "KMF" | "KRW" | "PYG" | "RWF"
            | "UGX" | "VND" | "VUV" | "XAF" | "XOF" | "XPF" => 0,
            "BHD" | "IQD" | "JOD" | "KWD" | "LYD" | "OMR" | "TND" => 3,
            _ => 2,
        }
    }
}

impl FromStr for Currency {
    type Err = Error;

    fn from_str(code: &str) -> Result<Self> {
        Self::new(code)
    }
}

impl PartialEq<&str> for Currency {
    fn eq(&self, code: &&str) -> bool {
        self.as_str() == *code
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Currency {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for Currency {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let code = String::deserialize(deserializer)?;
        Self::new(&code).map_err(|error| de::Error::custom(error.message()))
    }
}
