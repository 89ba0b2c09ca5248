//! A statement has each line of its period once, or is an error.

use payloom_core::{
    Capability, Decimal, Direction, LineKind, Money, Result, StatementLine, StatementQuery, Status,
    Timestamp,
};

use crate::{
    GatewayLine, GatewayOrder, GatewayRefund,
    fault::{Fault, Step},
    provider::{gateway::Gateway, suite::Suite},
    runner::{Case, Verdict, each, ensure, failed},
    samples::{self, ORDER_ID},
};

pub(super) const CASES: &[Case<Suite>] = &[
    Case {
        name: "statement_has_each_line_once",
        mend: "Give each line from the period's start until before its end, with its own ids, \
               status and amount. Set `next` while the gateway has more.",
        run: |suite| Box::pin(whole(suite)),
    },
    Case {
        name: "unread_statement_is_an_error",
        mend: "Give an error when the statement is refused or cannot be read. An empty page says \
               that no money moved.",
        run: |suite| Box::pin(unread(suite)),
    },
];

/// 2025-03-03 in UTC.
const START: i64 = 1_740_960_000;
const END: i64 = START + 24 * 3600;

/// Enough for a provider that gives empty pages between its lines.
const MOST_PAGES: usize = 50;

fn at(second: i64) -> Timestamp {
    Timestamp::from_second(second).unwrap_or_default()
}

pub(super) fn query() -> Result<StatementQuery> {
    StatementQuery::new(at(START), at(END))
}

/// Lines on both sides of each end of the period. No two have the same amount.
fn lines(suite: &Suite) -> Vec<GatewayLine> {
    let mut directions = suite.directions(Capability::Statement);
    directions.retain(|it| *it == Direction::Payment || suite.profile.states_payouts);
    let amounts = samples::to_read(suite.amount).into_iter().chain([suite.amount]);
    let seconds = [START - 1, START, START + 60, END - 1, END];
    let orders = seconds.into_iter().zip(amounts).zip(directions.into_iter().cycle()).enumerate();
    let mut lines = Vec::from_iter(orders.map(|(index, ((second, amount), direction))| {
        let (order_id, provider_ref) = (format!("{ORDER_ID}{index}"), suite.provider_ref(index));
        let order = GatewayOrder { order_id, provider_ref, ..suite.paid(direction) };
        let (id, order) = (format!("line{index}"), order.with_amount(amount));
        GatewayLine { id, time: at(second), order, refund: None }
    }));
    // Its payment is from before the period.
    let order = lines[0].order.clone();
    if suite.has(Capability::Refunds) && order.direction == Direction::Payment {
        let refund = GatewayRefund {
            order: order.clone(),
            refund_ref: suite.provider_ref(50),
            refund_id: Some("CKR1".to_owned()),
            amount: Money::new(
                Decimal::new(105, order.amount.value().scale()),
                order.amount.currency(),
            ),
            status: Status::Succeeded,
        };
        let (id, time, refund) = ("line5".to_owned(), at(START + 120), Some(refund));
        lines.insert(3, GatewayLine { id, time, order, refund });
    }
    lines
}

async fn read(gateway: &Gateway<'_>) -> Verdict<Vec<StatementLine>> {
    let (mut query, mut lines) = (query()?, Vec::new());
    for _ in 0..MOST_PAGES {
        let page = gateway.provider.statement(&query).await?;
        lines.extend(page.lines);
        let Some(cursor) = page.next else { return Ok(lines) };
        query = query.with_cursor(cursor);
    }
    Err(format!("the statement has not ended after {MOST_PAGES} pages").into())
}

async fn whole(suite: &Suite) -> Verdict {
    each([lines(suite), Vec::new()], async |held| {
        let scene = suite.scene("`statement`", async |gateway| {
            gateway.hold_statement(&held);
            let given = read(gateway).await?;
            let inside = held.iter().filter(|line| (START..END).contains(&line.time.as_second()));
            let (count, due) = (given.len(), inside.clone().count());
            ensure(count == due, || format!("it gave {count} lines, and the period has {due}"))?;
            for line in inside {
                agrees(gateway, line, &given).await?;
            }
            Ok(())
        });
        scene.await
    })
    .await
}

async fn agrees(gateway: &Gateway<'_>, held: &GatewayLine, given: &[StatementLine]) -> Verdict {
    let GatewayLine { order, refund, .. } = held;
    let amount = refund.as_ref().map_or(order.paid_amount, |refund| refund.amount);
    let line = given.iter().find(|line| line.amount == amount);
    let line = line.ok_or_else(|| format!("no line is for {amount}: {given:?}"))?;
    let right = |field: &str, holds: bool| {
        ensure(holds, || format!("`{field}` is wrong in {line:?}, and the gateway has {held:?}"))
    };
    let kinds: &[_] = match (refund, order.direction) {
        (Some(_), _) => &[LineKind::Refund],
        (None, Direction::Payment) => &[LineKind::Payment, LineKind::Order],
        (None, Direction::Payout) => &[LineKind::Payout, LineKind::Order],
    };
    right("kind", kinds.contains(&line.kind))?;
    right("status", line.status == Status::Succeeded)?;
    right("time", line.time.is_none_or(|time| time == held.time))?;
    let names_order = line.provider_ref.is_some();
    right("order_id", line.order_id.as_ref().map_or(names_order, |id| *id == order.order_id))?;
    if line.provider_ref.as_ref().is_some_and(|id| *id != order.provider_ref) {
        let found = gateway.find(order).await.ok().flatten();
        right("provider_ref", found.is_some_and(|found| found.other_ref == line.provider_ref))?;
    }
    let Some(GatewayRefund { refund_ref, refund_id, .. }) = refund else { return Ok(()) };
    let (given_ref, given_id) = (line.refund_ref.as_ref(), line.refund_id.as_ref());
    right("refund_ref", given_ref.map_or(given_id.is_some(), |id| id == refund_ref))?;
    let is_providers = given_ref.is_none() && given_id == Some(refund_ref);
    right("refund_id", given_id.is_none() || given_id == refund_id.as_ref() || is_providers)
}

async fn unread(suite: &Suite) -> Verdict {
    let faults = [Fault::Lost, Fault::Html(200), Fault::Html(502), Fault::CutShort];
    let steps = faults.map(|fault| (fault.to_string(), Step::Break(fault)));
    each(steps.into_iter().chain([("a refusal".to_owned(), Step::Refuse)]), async |(what, step)| {
        let scene = suite.scene(format!("`statement`, answered with {what}"), async |gateway| {
            gateway.hold_statement(&lines(suite));
            gateway.answer_queries(step);
            let result = gateway.provider.statement(&query()?).await;
            suite.private.absent_from_result(&result)?;
            failed(result).map(drop)
        });
        scene.await
    })
    .await
}
