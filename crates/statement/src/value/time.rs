//! Dates and times as people write them.

use jiff::{
    SignedDuration, Timestamp,
    civil::{self, Date, DateTime, Time},
    fmt::{
        strtime::{self, BrokenDownTime},
        temporal::Pieces,
    },
    tz::{Offset, TimeZone},
};
use serde::Deserialize;

use super::Reading;
use crate::row::{is_digits, narrow};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// A date with no time is its last millisecond, so that its line is not older than the day's events.
const DAY_END: Time = civil::time(23, 59, 59, 999_000_000);
/// What spreadsheets count days from.
pub(crate) const DAY_ZERO: Date = civil::date(1899, 12, 30);

/// Which comes first in `03/04/2026`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum First {
    Day,
    Month,
}

/// A time as it is written.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Written(DateTime, Option<Offset>);

impl Written {
    pub(crate) fn in_zone(self, zone: &TimeZone) -> Option<Timestamp> {
        self.1.map_or_else(|| zone.to_timestamp(self.0), |it| it.to_timestamp(self.0)).ok()
    }

    fn utc(time: Timestamp) -> Self {
        Self(Offset::UTC.to_datetime(time), Some(Offset::UTC))
    }
}

/// The setting `date_format`.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct DateFormat {
    pattern: String,
    /// For cells that the pattern does not fit, such as those with a time when it has none.
    pub(crate) first: Option<First>,
}

impl TryFrom<String> for DateFormat {
    type Error = &'static str;

    fn try_from(pattern: String) -> Result<Self, Self::Error> {
        let sample = TimeZone::UTC.to_zoned_datetime(civil::date(2026, 11, 22).at(0, 0, 0, 0));
        let sample = sample.and_then(|it| strtime::format(&pattern, &it)).unwrap_or_default();
        let first = match (sample.find("22"), sample.find("11"), sample.find("26")) {
            (Some(day), Some(month), Some(year)) if year > day => {
                Some(if day < month { First::Day } else { First::Month })
            }
            _ => None,
        };
        let format = Self { pattern, first };
        let fault = r#"must give the day, month and year, such as "%d/%m/%Y" or "%m/%d/%y %H:%M""#;
        format.read(&sample).map(|_| format).ok_or(fault)
    }
}

impl DateFormat {
    pub(crate) fn read(&self, text: &str) -> Option<Written> {
        let (parts, used) = BrokenDownTime::parse_prefix(&self.pattern, text).ok()?;
        let rest = text.get(used..)?;
        let (time, offset) = match (parts.timestamp(), parts.hour(), rest) {
            (Some(time), _, "") => return Some(Written::utc(time)),
            (_, Some(_), "") => (parts.to_time().ok()?, parts.offset()),
            (_, None, "") => (DAY_END, parts.offset()),
            (_, None, _) => clock(rest.strip_prefix([' ', 'T'])?.trim_start(), None)?,
            _ => return None,
        };
        let date = parts.to_date().ok().filter(|date| date.year() >= 1000)?;
        Some(Written(date.to_datetime(time), offset))
    }
}

pub(crate) fn read(text: &str) -> Option<Reading<Written, First>> {
    // The usual form, by the shortest way.
    if let [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', ..] = text.as_bytes()
        && let Ok(parts) = Pieces::parse(text)
        && let (Some(time), None) = (parts.time(), parts.time_zone_annotation())
    {
        let written = Written(parts.date().to_datetime(time), parts.to_numeric_offset());
        return Some(Reading::Sure(written, None));
    }
    let text = narrow(text);
    let Some(colon) = text.bytes().position(|byte| byte == b':') else {
        return match count(&text) {
            Some(written) => Some(Reading::Sure(written, None)),
            None => day(&text, DAY_END, None),
        };
    };
    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let has = |words: [&str; 2]| !date.is_ascii() && words.iter().any(|word| date.contains(word));
    let afternoon =
        has(["下午", "오후"]).then_some(true).or(has(["上午", "오전"]).then_some(false));
    let (time, offset) = clock(&text[date.len()..], afternoon)?;
    day(date, time, offset)
}

/// One number: `20260301`, `20260301093000`, Unix time, or a spreadsheet's count of days.
fn count(text: &str) -> Option<Written> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    if !is_digits(whole) || !is_digits(fraction) {
        return None;
    }
    let time = match whole.len() {
        5 => match from_days(format!("{whole}.{fraction}").parse().ok()?, DAY_ZERO)? {
            time if whole == text => time.date().to_datetime(DAY_END),
            time => time,
        },
        8 => Date::strptime("%Y%m%d", text).ok()?.to_datetime(DAY_END),
        14 => DateTime::strptime("%Y%m%d%H%M%S", text).ok()?,
        10 if whole < "2000" => {
            let time = Timestamp::new(whole.parse().ok()?, nanoseconds(fraction)?);
            return time.ok().map(Written::utc);
        }
        13 => return Timestamp::from_millisecond(text.parse().ok()?).ok().map(Written::utc),
        _ => return None,
    };
    (1990..2200).contains(&time.year()).then_some(Written(time, None))
}

/// A spreadsheet's time, to the millisecond.
pub(crate) fn from_days(days: f64, zero: Date) -> Option<DateTime> {
    let since = SignedDuration::from_millis((days * 86_400_000.0).round() as i64);
    zero.to_datetime(Time::midnight()).checked_add(since).ok()
}

fn day(text: &str, time: Time, offset: Option<Offset>) -> Option<Reading<Written, First>> {
    let (mut numbers, mut named) = ([""; 3], None);
    let mut runs = text.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty());
    numbers.iter_mut().zip(&mut runs).for_each(|(number, run)| *number = run);
    for word in text.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| !word.is_empty()) {
        let begins = |name: &&str| {
            word.len() >= 3
                && name.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word))
        };
        let filler = ["T", "st", "nd", "rd", "th", "at"].contains(&word);
        if !filler && !WEEKDAYS.iter().any(begins) {
            named = Some(MONTHS.iter().position(begins)? as i8 + 1);
        }
    }
    let on = |year: &str, month: Option<i8>, day: &str| {
        let year = year.parse::<i16>().ok()? + if year.len() == 2 { 2000 } else { 0 };
        let date = Date::new(year, month?, day.parse().ok()?).ok()?;
        Some(Written(date.to_datetime(time), offset))
    };
    let [a, b, c] = numbers;
    let sure = match (named, numbers.map(str::len)) {
        _ if runs.next().is_some() => None,
        (Some(_), [4, 1 | 2, 0]) => on(a, named, b),
        (Some(_), [1 | 2, 2 | 4, 0]) => on(b, named, a),
        (None, [4, 1 | 2, 1 | 2]) => on(a, b.parse().ok(), c),
        (None, [1 | 2, 1 | 2, 4]) => match (on(c, b.parse().ok(), a), on(c, a.parse().ok(), b)) {
            (Some(day), Some(month)) if day.0 == month.0 => Some(day),
            (Some(day), Some(month)) => {
                return Some(Reading::Either([(First::Day, day), (First::Month, month)]));
            }
            (Some(day), None) => return Some(Reading::Sure(day, Some(First::Day))),
            (None, month) => return Some(Reading::Sure(month?, Some(First::Month))),
        },
        _ => None,
    };
    Some(Reading::Sure(sure?, None))
}

/// Such as `9:30`, `09:30:00.250+08:00` or `9:30 PM UTC`.
fn clock(text: &str, mut afternoon: Option<bool>) -> Option<(Time, Option<Offset>)> {
    let end = text.bytes().position(|byte| !matches!(byte, b'0'..=b':' | b'.' | b','));
    let (digits, rest) = text.split_at(end.unwrap_or(text.len()));
    let (digits, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
    let mut parts = digits.split([':']).map(|part| part.parse::<i8>().ok());
    let (mut hour, minute) = (parts.next()??, parts.next()??);
    let second = parts.next().unwrap_or(fraction.is_empty().then_some(0))?;
    let mut rest = rest.trim_start();
    for (word, is_afternoon) in [("am", false), ("pm", true)] {
        if rest.get(..2).is_some_and(|start| start.eq_ignore_ascii_case(word)) {
            (afternoon, rest) = (Some(is_afternoon), rest[2..].trim_start());
        }
    }
    match afternoon {
        Some(true) if hour < 12 => hour += 12,
        Some(false) if hour == 12 => hour = 0,
        _ => {}
    }
    let offset = if rest.is_empty() { None } else { Some(offset(rest)?) };
    let time = Time::new(hour, minute, second, nanoseconds(fraction)?).ok()?;
    parts.next().is_none().then_some((time, offset))
}

fn nanoseconds(fraction: &str) -> Option<i32> {
    let mut digits = fraction.chars().chain(std::iter::repeat('0')).take(9);
    digits.try_fold(0, |sum, digit| Some(sum * 10 + digit.to_digit(10)? as i32))
}

/// Such as `Z`, `UTC`, `+08:00`, `-0330` or `GMT+8`.
pub(crate) fn offset(text: &str) -> Option<Offset> {
    let named = ["Z", "z", "UTC", "GMT"].iter().find_map(|name| text.strip_prefix(name));
    if named == Some("") {
        return Some(Offset::UTC);
    }
    let text = named.unwrap_or(text).trim_start();
    let digits = text.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "0"),
    };
    let minutes = minutes.parse::<u8>().ok().filter(|minutes| *minutes < 60)?;
    let seconds = i32::from(hours.parse::<u8>().ok()?) * 3600 + i32::from(minutes) * 60;
    Offset::from_seconds(if text.starts_with('-') { -seconds } else { seconds }).ok()
}
