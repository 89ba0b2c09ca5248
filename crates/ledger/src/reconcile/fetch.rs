//! Reading a statement from its provider, page by page.

use std::collections::HashSet;

use payloom_core::{Error, ErrorKind, StatementQuery, Timestamp};
use tokio::time::{sleep, timeout};

use super::statement::Statement;
use crate::context::Context;
use crate::error::Result;
use crate::rules::asked_wait;
use crate::settings::back_off;
use crate::time::timestamp;

/// How often one page is asked for, so that a long statement outlasts a short outage.
const ATTEMPTS: u32 = 4;

pub(crate) async fn fetch(
    context: &Context,
    provider: &str,
    start: Timestamp,
    end: Timestamp,
) -> Result<Statement> {
    let ((configured, provider), settings) = (context.provider(provider)?, &context.settings);
    let (first, now) = (StatementQuery::new(start, end)?, timestamp(context.now()));
    if start >= now {
        return Err(Error::invalid_request(
            "period",
            format!("has not begun: it starts at {start}"),
        ));
    }
    let name = format!("the statement of {} from {start} to {end}", configured.name);
    let mut statement = Statement::new(&name).with_period(start, end.min(now))?;
    let (mut query, mut cursors, mut failures) = (first.clone(), HashSet::new(), 0);
    loop {
        let limit = settings.call_timeout();
        let page = timeout(limit, provider.statement(&query)).await.unwrap_or_else(|_| {
            let message = format!("the provider gave no page of its statement within {limit:?}");
            Err(Error::new(ErrorKind::Unavailable, message))
        });
        let page = match page {
            Ok(page) => page,
            Err(error) if error.is_retryable() && failures + 1 < ATTEMPTS => {
                failures += 1;
                let wait = back_off(settings.retry_min, settings.retry_max, failures);
                sleep(asked_wait(&error, settings).unwrap_or(wait)).await;
                continue;
            }
            Err(error) => return Err(error),
        };
        page.lines.iter().try_for_each(|line| statement.push(line))?;
        let Some(next) = page.next else { return Ok(statement) };
        if !cursors.insert(next.clone()) {
            let message = "the provider's statement goes back to a page that it has given";
            return Err(Error::new(ErrorKind::InvalidReply, message));
        }
        (query, failures) = (first.clone().with_cursor(next), 0);
    }
}
