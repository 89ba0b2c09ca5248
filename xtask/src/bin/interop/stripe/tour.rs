//! Has our client send every request that it has, to the sandbox's `cards`.

use payloom::{
    CaptureRequest, Customer, Money, Order, OrderQuery, PaymentProvider, PaymentRequest,
    RefundRequest, StatementQuery, Status, Timestamp,
    limits::{IDENTIFIER_CHARS, REASON_CHARS},
    sandbox::{Ruling, Sandbox, credentials::CARDS_API_KEY},
    stripe::{Settings, Stripe},
};
use xtask::Result;

use super::{
    harness::same,
    recorder::{self, Recorded},
};

const AWKWARD: &str = "é 中 😀 &=+[]%";

pub(super) async fn record() -> Result<Vec<Recorded>> {
    let sandbox = Sandbox::start().await?;
    let (url, requests) = recorder::start(sandbox.url()).await?;
    let settings = Settings::new(CARDS_API_KEY).with_return_url("https://shop.example/thanks");
    let tour = Tour { client: settings.with_base_url(url).build()?, sandbox };
    for method in ["auto", "card", "intent"] {
        tour.pay_and_return(method).await?;
        tour.capture_and_cancel(method).await?;
    }
    same(tour.client.balances().await?.iter().any(|it| it.available.currency() == "USD"), true)?;
    tour.read_statement().await?;
    Ok(requests.try_iter().collect())
}

struct Tour {
    client: Stripe,
    sandbox: Sandbox,
}

impl Tour {
    /// With no option set.
    async fn pay_and_return(&self, method: &str) -> Result {
        let id = format!("{method} o'clock");
        let made = self.paid(&PaymentRequest::new(&id, usd("20")?, method)?).await?;
        let refund = |id| RefundRequest::new(OrderQuery::from(&made), id, usd("1")?);
        let with_reason = refund("R-2")?.with_reason("é".repeat(REASON_CHARS))?;
        for request in [refund("R-1")?, with_reason] {
            same(self.client.create_refund(&request).await?.status, Status::Succeeded)?;
        }
        let payment = self.sandbox.payment("cards", &id);
        payment.dispute_for("2.00")?;
        payment.resolve(Ruling::Dismiss)?;
        payment.dispute_for("3.00")?;

        // A newer payment puts this one on a list's second page.
        let newer = PaymentRequest::new(format!("{method} unpaid"), usd("20")?, method)?;
        let newer = OrderQuery::from(&self.client.create_payment(&newer).await?);
        same(self.client.cancel_payment(&newer).await?.status, Status::Cancelled)?;

        let by_search = OrderQuery::payment(id)?;
        let by_list = by_search.clone().with_not_before(made.created_at.ok_or("no `created`")?);
        for query in [OrderQuery::from(&made), by_search, by_list] {
            let found =
                self.client.find_order(&query).await?.ok_or(format!("{query:?} finds nothing"))?;
            same((found.status, &found.provider_ref), (Status::Disputed, &made.provider_ref))?;
            same(found.refunds.iter().filter(|refund| !refund.chargeback).count(), 2)?;
        }
        Ok(())
    }

    /// With every option set, and ids as long as they can be.
    async fn capture_and_cancel(&self, method: &str) -> Result {
        let hold = async |name| -> Result<OrderQuery> {
            let id = format!("{:x<IDENTIFIER_CHARS$}", format!("{method} {name}"));
            let request = PaymentRequest::new(id, usd("20")?, method)?
                .with_subject(AWKWARD)
                .with_return_url("https://shop.example/thanks?a=1&b=2")
                .with_customer(Customer::new().with_email("ana+tea@shop.example"))
                .with_extra("note", AWKWARD)
                .with_extra("count", 3)
                .with_extra("gift", true)
                .with_manual_capture();
            Ok(OrderQuery::from(&self.paid(&request).await?))
        };
        let whole = CaptureRequest::new(hold("whole").await?)?;
        same(self.client.capture_payment(&whole).await?.paid_amount, Some(usd("20")?))?;
        let part = CaptureRequest::new(hold("part").await?)?.with_amount(usd("15")?)?;
        same(self.client.capture_payment(&part).await?.paid_amount, Some(usd("15")?))?;
        same(self.client.cancel_payment(&hold("released").await?).await?.status, Status::Cancelled)
    }

    /// Each method left 3 charges, 2 refunds and 2 disputes, one of them won.
    async fn read_statement(&self) -> Result {
        let mut query = StatementQuery::new(Timestamp::UNIX_EPOCH, Timestamp::MAX)?;
        let mut lines = Vec::new();
        loop {
            let page = self.client.statement(&query).await?;
            lines.extend(page.lines);
            let Some(next) = page.next else { break };
            query = query.with_cursor(next);
        }
        same(lines.iter().filter(|line| line.order_id.is_some()).count(), 3 * 8)
    }

    async fn paid(&self, request: &PaymentRequest) -> Result<Order> {
        let made = self.client.create_payment(request).await?;
        self.sandbox.payment("cards", request.order_id()).settle()?;
        Ok(made)
    }
}

fn usd(amount: &str) -> payloom::Result<Money> {
    Money::parse(amount, "USD")
}
