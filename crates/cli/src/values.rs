//! Arguments that several commands share, and the parsers of their values.

use std::{
    env,
    net::{Ipv4Addr, SocketAddr, ToSocketAddrs},
    time::Duration,
};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use jiff::{Span, SpanRelativeTo};
use payloom::{
    Attribution, Money, Providers, Timestamp,
    json::{Map, Value},
    ledger::{Ledger, Sale},
    sign::Fields,
};

use crate::{
    failure::{self, Failure},
    output::Output,
    setup::Setup,
};

/// Where the sandbox listens unless it is told otherwise.
pub(crate) const SANDBOX_ADDR: &str = "127.0.0.1:7431";

#[derive(clap::Args)]
pub(crate) struct Amount {
    /// The amount in major units, such as 100.50
    #[arg(long, allow_negative_numbers = true)]
    amount: String,
    /// The currency, such as PHP or USDT
    #[arg(long, value_name = "CODE")]
    currency: String,
}

impl Amount {
    pub(crate) fn money(&self) -> payloom::Result<Money> {
        Money::parse(&self.amount, &self.currency)
    }
}

/// An amount that may be left out, for all that there is.
#[derive(clap::Args)]
pub(crate) struct Part {
    /// The amount in major units, such as 100.50 [default: all that remains]
    #[arg(long, allow_negative_numbers = true, requires = "currency")]
    amount: Option<String>,
    /// The amount's currency, such as USD
    #[arg(long, value_name = "CODE", requires = "amount")]
    currency: Option<String>,
}

impl Part {
    pub(crate) fn money(&self) -> payloom::Result<Option<Money>> {
        let given = self.amount.as_ref().zip(self.currency.as_ref());
        given.map(|(amount, currency)| Money::parse(amount, currency)).transpose()
    }
}

/// Who referred a payment.
#[derive(clap::Args)]
pub(crate) struct Referral {
    /// Report the sale to the sink with this click, once it is paid
    #[arg(long, value_name = "ID")]
    click_id: Option<String>,
    /// The sink to report to, when there are several
    #[arg(long, value_name = "NAME", requires = "click_id")]
    sink: Option<String>,
}

impl Referral {
    /// The sale to report if there is one, and `providers` with its sink added.
    pub(crate) fn sale(
        &self,
        setup: &Setup,
        providers: Providers,
    ) -> failure::Result<(Providers, Option<Sale>)> {
        let Some(click_id) = &self.click_id else { return Ok((providers, None)) };
        let config = setup.config()?;
        let sinks: Vec<&str> = config.sink_names().collect();
        // A former name is recorded as the present one.
        let selected = self.sink.as_deref().and_then(|name| config.select(&[name]).ok());
        let named = selected.as_ref().and_then(|only| only.sink_names().next());
        let name = match (named, sinks.as_slice()) {
            (_, []) => return Err(Failure::config("--click-id needs a sink in the configuration")),
            (Some(name), _) => name,
            (None, &[only]) if self.sink.is_none() => only,
            _ => {
                let names = sinks.join(", ");
                return Err(Failure::usage(format!("--sink must name one of the sinks: {names}")));
            }
        };
        let mut names: Vec<&str> = providers.providers().map(|(name, _)| name).collect();
        names.push(name);
        let sale = Sale::new(name, Attribution::new().with_click_id(click_id));
        Ok((config.select(&names)?.build()?, Some(sale)))
    }
}

/// Who makes a decision.
#[derive(clap::Args)]
pub(crate) struct Operator {
    /// Who decides; it is kept for the record [default: PAYLOOM_OPERATOR, or your login name]
    #[arg(long, value_name = "NAME")]
    by: Option<String>,
}

impl Operator {
    /// `ledger`, recording its decisions as this person's.
    pub(crate) fn acting_on(&self, ledger: &Ledger) -> payloom::Result<Ledger> {
        let set = || env::var("PAYLOOM_OPERATOR").ok().filter(|name| !name.trim().is_empty());
        let name = self.by.clone().or_else(set).or_else(|| whoami::username().ok());
        name.map_or_else(|| Ok(ledger.clone()), |name| ledger.acting_as(&name))
    }
}

#[derive(Default, PartialEq, clap::Args)]
pub(crate) struct Csv {
    /// Print CSV that opens safely in a spreadsheet
    #[arg(long)]
    csv: bool,
}

impl Csv {
    pub(crate) fn choose(&self, out: &mut Output) -> failure::Result {
        // clap does not see a conflict with a global option that comes before the command.
        if self.csv && out.is_json() {
            return Err(Failure::usage("--csv cannot be given with --json"));
        } else if self.csv {
            out.use_csv();
        }
        Ok(())
    }
}

/// Reads one of the ledger's enums, and offers `names` in help and completions.
pub(crate) fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = payloom::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

/// `HOST:PORT`, or a port alone on 127.0.0.1.
pub(crate) fn address(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let found = text.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| "use HOST:PORT, such as 127.0.0.1:8080".to_owned())
}

/// A length of time with its unit, such as `90m`, as in the configuration. A day is 24 hours.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    text.parse::<Span>()
        .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()))
        .and_then(Duration::try_from)
        .map_err(|_| "use a number and ms, s, m, h or d, such as 30s".to_owned())
}

/// A time, where a duration means that long ago.
pub(crate) fn past(text: &str) -> Result<Timestamp, String> {
    time(text, |span| Timestamp::now().checked_sub(span).ok())
}

/// A time, where a duration means that long from now.
pub(crate) fn future(text: &str) -> Result<Timestamp, String> {
    time(text, |span| Timestamp::now().checked_add(span).ok())
}

fn time(text: &str, from_now: impl Fn(Duration) -> Option<Timestamp>) -> Result<Timestamp, String> {
    let midnight = || format!("{text}T00:00:00Z").parse().ok();
    let time = text.parse().ok().or_else(midnight).or_else(|| from_now(duration(text).ok()?));
    time.ok_or_else(|| {
        "use a time with an offset (2026-01-31T08:00:00Z), a date in UTC (2026-01-31) or a \
         duration (30m, 24h, 7d)"
            .to_owned()
    })
}

/// The object of `--extra`. It may be personal, so a complaint does not quote it.
pub(crate) fn extra(text: Option<&str>) -> failure::Result<Map<String, Value>> {
    let Some(text) = text else { return Ok(Map::new()) };
    let text = text.trim_start_matches('\u{feff}');
    let refuse = |fault: String| {
        Failure::usage(format!(r#"--extra must be a JSON object, such as '{{"cart":7}}': {fault}"#))
    };
    let value: Value = serde_json::from_str(text).map_err(|error| refuse(error.to_string()))?;
    let Value::Object(object) = value else { return Err(refuse("it is another value".into())) };
    // serde_json keeps only the last of a repeated key, and the nearest float to a long number.
    Fields::parse(format!(r#"{{"extra":{text}}}"#).as_bytes())
        .map_err(|_| refuse("it repeats a key, or is nested too deeply".into()))?;
    match object.iter().find(|(_, value)| has_float(value)) {
        Some((key, _)) => Err(Failure::usage(format!(
            "--extra has a number under `{key}` that could lose digits: write it as a string"
        ))),
        None => Ok(object),
    }
}

fn has_float(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(has_float),
        Value::Object(fields) => fields.values().any(has_float),
        _ => value.is_f64(),
    }
}
