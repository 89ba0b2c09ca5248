//! The table `ledger`.

use std::time::Duration;

use jiff::{Span, SpanRelativeTo};
use payloom_core::Result;
use payloom_ledger::Settings;
use serde::{Deserialize, Deserializer, de};

use super::{Config, LEDGER, mistake::Mistake, reader::Reader};

/// A key is its field's name, so each is written once.
macro_rules! table {
    ($($key:ident: $written:ty,)*) => {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Written {
            $($key: Option<$written>,)*
        }

        impl From<Written> for Settings {
            fn from(written: Written) -> Self {
                let mut settings = Self::default();
                $(settings.$key = written.$key.map_or(settings.$key, Into::into);)*
                settings
            }
        }
    };
}

table! {
    store_timeout: Length,
    create_timeout: Length,
    create_wait: Length,
    stale_after: Length,
    confirm_after: Length,
    review_after: Length,
    poll_min: Length,
    poll_max: Length,
    hint_gap: Length,
    payment_lifetime: Length,
    watch_min: Length,
    horizon: Length,
    recheck: Lengths,
    reconcile_daily: bool,
    lease: Length,
    retry_min: Length,
    retry_max: Length,
    max_handler_failures: u32,
    tick: Length,
    concurrency: usize,
    queue_limit: usize,
}

impl Config {
    /// The ledger's default settings, with those that the table `ledger` gives. It reads no
    /// provider's secrets.
    ///
    /// ```
    /// let config = payloom::Config::from_toml("ledger.payment_lifetime = '30m'")?;
    /// assert_eq!(config.ledger_settings()?.payment_lifetime.as_secs(), 1800);
    /// # Ok::<(), payloom::Error>(())
    /// ```
    ///
    /// # Errors
    /// `Config`, naming the file, line and key, for an unknown key, or a value that is malformed or
    /// out of range.
    pub fn ledger_settings(&self) -> Result<Settings> {
        let Some(node) = &self.ledger else { return Ok(Settings::default()) };
        let written = Written::deserialize(Reader { node, folder: &self.folder });
        let checked = written.map(Settings::from).and_then(|settings| {
            let Err(error) = settings.validate() else { return Ok(settings) };
            let key = error.field().unwrap_or_default();
            let fault = error.message().rsplit("` ").next().unwrap_or_default();
            Err(Mistake::new(fault).under(key, node.get(key).and_then(|value| value.line)))
        });
        checked.map_err(|mistake| mistake.under(LEDGER, node.line).into_error(self.file.as_deref()))
    }
}

/// A length of time with its unit. A day is 24 hours.
struct Length(Duration);

impl From<Length> for Duration {
    fn from(length: Length) -> Self {
        length.0
    }
}

#[derive(Deserialize)]
#[serde(transparent)]
struct Lengths(Vec<Length>);

impl From<Lengths> for Vec<Duration> {
    fn from(lengths: Lengths) -> Self {
        lengths.0.into_iter().map(Duration::from).collect()
    }
}

impl<'de> Deserialize<'de> for Length {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let span = String::deserialize(deserializer)?.trim().parse::<Span>();
        let length = span.and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
        length.and_then(Duration::try_from).map(Self).map_err(|_| {
            de::Error::custom(
                r#"must be a length of time with its unit, such as "500ms", "15s", "10m", "1h" or "7d""#,
            )
        })
    }
}
