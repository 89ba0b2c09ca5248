//! The daily bill.

use jiff::civil::Date;
use payloom_core::{Error, ErrorKind, Outcome, Result, json};
use payloom_transport::{Repeat, Reply, Request};
use serde::Deserialize;
use serde_json::json;

use crate::{Alipay, client::own, wire::CHINA};

const HOST: &str = "dwbillcenter.alipay.com";

#[derive(Deserialize)]
struct Link {
    #[serde(default, deserialize_with = "json::optional_text")]
    bill_download_url: Option<String>,
    #[serde(default, deserialize_with = "json::optional_text")]
    bill_file_code: Option<String>,
}

impl Link {
    fn unless_empty(self) -> Result<Option<String>> {
        if self.bill_file_code.as_deref() == Some("EMPTY_DATA_WITH_BILL_FILE") {
            return Ok(None);
        }
        let missing = || Error::new(ErrorKind::InvalidReply, "the reply has no link to the bill");
        self.bill_download_url.ok_or_else(missing).map(Some)
    }
}

impl Alipay {
    /// Downloads the bill of trades for one day in China, such as `2026-03-01`: a zip of CSV files
    /// in GBK. `None` means that nothing moved that day. Safe to repeat.
    ///
    /// # Errors
    /// `Unavailable`, which can be retried, while the bill is not ready. It usually is by 09:00 on
    /// the next day.
    pub async fn bill(&self, date: &str) -> Result<Option<Vec<u8>>> {
        self.bill_of(day("date", date)?).await
    }

    async fn bill_of(&self, day: Date) -> Result<Option<Vec<u8>>> {
        let content = json!({ "bill_type": "trade", "bill_date": day.to_string() });
        let own = own("alipay.data.dataservice.bill.downloadurl.query", &content);
        let is_over = day < CHINA.to_datetime(self.transport.now()).date();
        let link = match self.call(own, Repeat::Safe, Link::unless_empty).await {
            Ok(Some(link)) => link,
            Ok(None) if is_over => return Ok(None),
            Ok(None) => return Err(not_ready(day)),
            Err(error)
                if matches!(error.kind(), ErrorKind::Refused | ErrorKind::InvalidRequest) =>
            {
                let code = error.provider_code().unwrap_or_default().to_ascii_uppercase();
                if !is_over || code.ends_with("BILL_NOT_EXIST") {
                    return Err(not_ready(day).with_provider_code(code));
                }
                return if code.ends_with("NO_BILL_DATA") { Ok(None) } else { Err(error) };
            }
            Err(error) => return Err(error),
        };
        // Alipay's link is plain HTTP, and nothing signs the file.
        let link = link.replacen(&format!("http://{HOST}/"), &format!("https://{HOST}/"), 1);
        let build = |_| Ok(Request::get_link(&link).allowing_host(HOST));
        let read = |reply: &Reply| match reply.status().as_u16() {
            200 => Ok(Some(reply.body().to_vec())),
            _ => Err(reply.error()),
        };
        self.transport.call("bill download", Repeat::Safe, build, read).await
    }

    /// Each day's bill is one page, and the cursor is the next day.
    #[cfg(feature = "statement")]
    pub(crate) async fn bill_page(
        &self,
        query: &payloom_core::StatementQuery,
    ) -> Result<payloom_core::StatementPage> {
        let first = CHINA.to_datetime(query.start()).date();
        let day = query.cursor().map_or(Ok(first), |cursor| day("cursor", cursor))?;
        let unreadable = |fault: &dyn std::fmt::Display| {
            Error::new(
                ErrorKind::InvalidReply,
                format!("the bill of {day} cannot be read: {fault}"),
            )
            .with_advice("Ask for it again.")
        };
        let mut lines = Vec::new();
        if let Some(bytes) = self.bill_of(day).await? {
            let layout = payloom_statement::Layout::default();
            let read = move || payloom_statement::from_bytes(bytes, &layout)?.collect();
            let read: Result<Vec<_>, payloom_statement::Error> =
                tokio::task::spawn_blocking(read).await.map_err(|fault| unreadable(&fault))?;
            lines = read.map_err(|fault| unreadable(&fault))?;
        }
        let period = query.start()..query.end();
        lines.retain_mut(|line: &mut payloom_core::StatementLine| {
            line.number = None;
            line.time.is_none_or(|time| period.contains(&time))
        });
        let is_due = |day: &Date| CHINA.to_timestamp((*day).into()).is_ok_and(|it| it < period.end);
        let next = day.tomorrow().ok().filter(is_due);
        Ok(payloom_core::StatementPage::new(lines, next.map(|day| day.to_string())))
    }
}

fn day(field: &str, text: &str) -> Result<Date> {
    text.parse().map_err(|_| Error::invalid_request(field, "must be a day, such as 2026-03-01"))
}

fn not_ready(day: Date) -> Error {
    Error::new(ErrorKind::Unavailable, format!("Alipay has no bill of {day} yet"))
        .with_outcome(Outcome::NotApplied)
        .with_advice("Try again after 09:00 in China on the day after it.")
}
