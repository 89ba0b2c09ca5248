//! Amounts as people write them.

use payloom_core::{Currency, Decimal};
use serde::Deserialize;

use super::Reading;
use crate::row::{is_digits, narrow};

/// The decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub(crate) enum Mark {
    #[serde(rename = ".")]
    Point,
    #[serde(rename = ",")]
    Comma,
}

/// The code of the currency whose sign is in `text`. It is empty if several have that sign.
pub(crate) fn currency_of_sign(text: &str) -> Option<&'static str> {
    text.chars().find_map(code_of)
}

fn code_of(sign: char) -> Option<&'static str> {
    Some(match sign {
        '$' | '¥' | '￥' | '元' => "",
        '€' => "EUR",
        '£' => "GBP",
        '₱' => "PHP",
        '₩' | '￦' | '원' => "KRW",
        '₹' => "INR",
        '₫' => "VND",
        '฿' => "THB",
        _ => return None,
    })
}

/// The amount, and the currency code beside it if there is one.
pub(crate) fn read(text: &str) -> Option<(Reading<Decimal, Mark>, Option<Currency>)> {
    if let Some(reading) = usual(text.as_bytes()) {
        return Some((reading, None));
    }
    let text = narrow(text);
    let start = text.find(|c: char| c.is_ascii_digit() || c == '.' || c == ',')?;
    let end = text.rfind(|c: char| c.is_ascii_digit())? + 1;
    let digits = text.get(start..end)?;
    let (negative, currency) = surroundings(&text[..start], &text[end..])?;
    let value = |point, comma| {
        let value = number(digits, point, comma)?;
        Some(if negative && !value.is_zero() { -value } else { value })
    };
    let reading = match (value('.', ','), value(',', '.')) {
        (Some(point), Some(comma)) if point == comma => Reading::Sure(point, None),
        (Some(point), Some(comma)) => Reading::Either([(Mark::Point, point), (Mark::Comma, comma)]),
        (Some(point), None) => Reading::Sure(point, Some(Mark::Point)),
        (None, Some(comma)) => Reading::Sure(comma, Some(Mark::Comma)),
        (None, None) => return None,
    };
    Some((reading, currency))
}

/// Digits with one point among them, by the shortest way.
fn usual(text: &[u8]) -> Option<Reading<Decimal, Mark>> {
    let whole = text.iter().position(|&byte| byte == b'.').filter(|_| text.len() < 19)?;
    let mut digits = text[..whole].iter().chain(&text[whole + 1..]);
    let units = digits
        .try_fold(0, |sum, it| it.is_ascii_digit().then(|| sum * 10 + i64::from(it - b'0')))?;
    let places = u32::try_from(text.len() - whole - 1).ok().filter(|&places| places > 0)?;
    let value = Decimal::new(units, places);
    Some(match places == 3 && (1..=3).contains(&whole) && text[0] != b'0' {
        true => Reading::Either([(Mark::Point, value), (Mark::Comma, units.into())]),
        false => Reading::Sure(value, Some(Mark::Point)),
    })
}

/// Whether what is around the digits makes them negative, and the currency that it names.
fn surroundings(before: &str, after: &str) -> Option<(bool, Option<Currency>)> {
    if before.is_empty() && after.is_empty() {
        return Some((false, None));
    }
    let around = before.chars().chain(['#']).chain(after.chars());
    let (code, signs): (String, String) =
        around.filter(|c| *c != ' ' && code_of(*c).is_none()).partition(char::is_ascii_uppercase);
    let negative = match signs.as_str() {
        "#" | "+#" => false,
        "-#" | "#-" | "(#)" => true,
        _ => return None,
    };
    match code.len() {
        0 => Some((negative, None)),
        // Such as `HK$` and `R$`.
        1 | 2 if before.contains(&format!("{code}$")) => Some((negative, None)),
        _ if before.contains(&code) || after.contains(&code) => {
            Some((negative, Some(Currency::new(&code).ok()?)))
        }
        _ => None,
    }
}

fn number(text: &str, point: char, comma: char) -> Option<Decimal> {
    if let Some((digits, power)) = text.split_once(['E', 'e']) {
        // Digits that stop short of the cents may have been rounded.
        let mut value = number(digits, point, point)?;
        let places = value.scale().checked_add_signed(-i32::from(power.parse::<i8>().ok()?))?;
        return (places >= 2 && value.set_scale(places).is_ok()).then_some(value);
    }
    let (whole, fraction) = match text.bytes().position(|byte| byte == point as u8) {
        Some(at) if is_digits(&text[at + 1..]) => (&text[..at], &text[at + 1..]),
        Some(_) => return None,
        None => (text, ""),
    };
    if !whole.is_empty() && !is_digits(whole) && !is_grouped(whole, comma) {
        return None;
    }
    let mut digits = whole.bytes().chain(fraction.bytes()).filter(u8::is_ascii_digit);
    let units = digits
        .try_fold(0_i128, |sum, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()))?;
    Decimal::try_from_i128_with_scale(units, fraction.len().try_into().ok()?).ok()
}

/// In threes, or as in India: `12,34,567`.
fn is_grouped(whole: &str, comma: char) -> bool {
    let Some(mark) = whole.chars().find(|&c| c == comma || c == ' ' || c == '\'') else {
        return false;
    };
    let mut groups = whole.split(mark);
    let (first, last) = (groups.next().unwrap_or(""), groups.next_back().unwrap_or(""));
    let all_of = |length| groups.clone().all(|group| group.len() == length);
    whole.split(mark).all(is_digits)
        && first.len() <= 3
        && !first.starts_with('0')
        && last.len() == 3
        && (all_of(3) || (mark == ',' && all_of(2)))
}
