//! The time that a statement covers.

use jiff::{civil::Date, tz::TimeZone};
use payloom::Timestamp;

use crate::{
    failure::{Failure, Result},
    output::text::time,
    values,
};

#[derive(clap::Args)]
pub(super) struct Period {
    /// One whole day. With no --file, the provider is asked for that day's statement
    #[arg(long, value_parser = date, conflicts_with_all = ["from", "to"])]
    date: Option<Date>,
    /// The file has all that moved from this date, time, or duration ago
    #[arg(long, value_name = "TIME", value_parser = edge, requires_all = ["file", "to"])]
    from: Option<Edge>,
    /// The file's last day, which is included; or the time before which it ends
    #[arg(long, value_name = "TIME", value_parser = edge, requires = "from")]
    to: Option<Edge>,
}

#[derive(Clone, Copy)]
enum Edge {
    Day(Date),
    Moment(Timestamp),
}

fn date(text: &str) -> std::result::Result<Date, &'static str> {
    let date = text.parse().ok().filter(|_| text.len() == "2026-01-31".len());
    date.ok_or("use a date such as 2026-01-31")
}

fn edge(text: &str) -> std::result::Result<Edge, String> {
    date(text).map(Edge::Day).or_else(|_| values::past(text).map(Edge::Moment))
}

impl Period {
    /// Its first moment, and the first after it. Days are those of `zone`.
    pub(super) fn bounds(&self, zone: &TimeZone) -> Result<Option<(Timestamp, Timestamp)>> {
        let day = self.date.map(Edge::Day);
        let Some((from, to)) = self.from.or(day).zip(self.to.or(day)) else { return Ok(None) };
        let moment = |edge, is_end| match edge {
            Edge::Moment(at) => Ok(at),
            Edge::Day(day) => (if is_end { day.tomorrow() } else { Ok(day) })
                .and_then(|day| zone.to_timestamp(day.into()))
                .map_err(|_| Failure::usage(format!("the date {day} is out of range"))),
        };
        let (start, end) = (moment(from, false)?, moment(to, true)?);
        let fault = if end <= start {
            "--from must be before --to".to_owned()
        } else if start > Timestamp::now() {
            format!("the period has not begun: it starts at {}", time(start))
        } else {
            return Ok(Some((start, end)));
        };
        Err(Failure::usage(fault))
    }

    /// The options that give the same period again, each after a space.
    pub(super) fn options(&self) -> String {
        let edges = [("date", self.date.map(Edge::Day)), ("from", self.from), ("to", self.to)];
        let option = |(flag, edge)| match edge? {
            Edge::Day(day) => Some(format!(" --{flag} {day}")),
            Edge::Moment(at) => Some(format!(" --{flag} {}", time(at))),
        };
        edges.into_iter().filter_map(option).collect()
    }
}
