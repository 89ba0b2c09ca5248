//! Daily bills as a statement. Each page is one day in China, and its cursor is that date.

use jiff::{SignedDuration, civil::Date};
use payloom_core::{Error, Result, StatementLine, StatementPage, StatementQuery};
use payloom_statement::{Layout, from_bytes};

use crate::{
    WechatPay,
    bill::{start_of, unusable},
    wire::values::CHINA,
};

impl WechatPay {
    pub(crate) async fn one_day(&self, query: &StatementQuery) -> Result<StatementPage> {
        let date: Date = match query.cursor() {
            Some(date) => {
                date.parse().map_err(|_| Error::invalid_request("cursor", "is no day"))?
            }
            None => CHINA.to_datetime(query.start()).date(),
        };
        let next = date.tomorrow().unwrap_or(Date::MAX);
        let (start, end) = (start_of(date)?, start_of(next)?);
        let mut lines = match self.trade_bill(&date.to_string()).await? {
            Some(bill) => read(bill).map_err(|it| unusable(&format!("cannot be read: {it}")))?,
            None => Vec::new(),
        };
        // A line belongs to the day of its bill whatever time it shows, or no period would have it.
        let last = end - SignedDuration::from_secs(1);
        lines.retain_mut(|line| {
            line.number = None;
            (query.start()..query.end()).contains(&line.time.unwrap_or(start).clamp(start, last))
        });
        Ok(StatementPage::new(lines, (end < query.end()).then(|| next.to_string())))
    }
}

fn read(bill: Vec<u8>) -> Result<Vec<StatementLine>, payloom_statement::Error> {
    from_bytes(bill, &Layout::default())?.collect()
}
