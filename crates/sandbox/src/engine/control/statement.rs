//! A statement as a CSV file, in payloom's own columns.

use axum::extract::Path;
use axum::http::{Uri, header};
use axum::response::IntoResponse;
use jiff::Timestamp;
use payloom_core::{Money, StatementLine};

use super::wire::{Answer, App};
use crate::error::{Error, Result};
use crate::model::amount;

const HEADER: &str =
    "order_id,provider_ref,type,status,amount,currency,fee,refund_id,refund_ref,time\r\n";

pub(super) async fn csv(app: App, Path(provider): Path<String>, uri: Uri) -> Answer {
    let period = period(uri.query().unwrap_or_default())?;
    let lines = app.world().statement(&provider, period)?;
    let mut file = HEADER.to_owned();
    file.extend(lines.into_iter().map(row));
    Ok(([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], file).into_response())
}

fn period(query: &str) -> Result<std::ops::Range<Timestamp>> {
    let mut period = Timestamp::MIN..Timestamp::MAX;
    for (name, value) in url::form_urlencoded::parse(query.as_bytes()) {
        let end = match &*name {
            "from" => &mut period.start,
            "to" => &mut period.end,
            _ => {
                return Err(Error::invalid(format!("a statement takes from and to, not {name:?}")));
            }
        };
        *end = value.parse().map_err(|_| {
            Error::invalid(format!("{name} must be like 2026-03-01T00:00:00Z, and is {value:?}"))
        })?;
    }
    if period.is_empty() {
        return Err(Error::invalid("to must be after from"));
    }
    Ok(period)
}

fn row(line: StatementLine) -> String {
    let number = |money: Money| amount::show(money.value());
    let cells = [
        line.order_id,
        line.provider_ref,
        Some(line.kind.to_string()),
        Some(line.status.to_string()),
        Some(number(line.amount)),
        Some(line.amount.currency().to_string()),
        line.fee.map(number),
        line.refund_id,
        line.refund_ref,
        line.time.map(|time| time.to_string()),
    ];
    cells.map(|text| cell(text.unwrap_or_default())).join(",") + "\r\n"
}

fn cell(mut text: String) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        text.insert(0, '\'');
    }
    // Some spreadsheets also split at a semicolon or a tab.
    if text.contains([',', ';', '\t', '"', '\r', '\n']) {
        return format!("\"{}\"", text.replace('"', "\"\""));
    }
    text
}
