//! Runs our client against localstripe, a server that others wrote.
//!
//! It has no sessions, disputes, search or idempotency, and it plays a much older API version. Where
//! that shows, a comment says so, and the check is of what our client makes of it.

use std::{
    collections::BTreeSet,
    process::{Command, Stdio},
    time::Duration,
};

use axum::{Router, body::Bytes, http::HeaderMap};
use payloom::{
    Callback, CallbackRequest, CaptureRequest, ErrorKind, Event, Money, Order, OrderQuery,
    PaymentProvider, PaymentRequest, RefundRequest, Status,
    stripe::{Settings, Stripe},
};
use reqwest::StatusCode;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    sync::mpsc::{UnboundedReceiver, unbounded_channel},
    time::timeout,
};
use xtask::Result;

use super::harness::{same, serve};

const API_KEY: &str = "sk_test_interop";
const SECRET: &str = "whsec_interop";
const PATIENCE: Duration = Duration::from_secs(60);

/// What its webhooks must tell our client, in any order.
const HEARD: [&str; 5] = [
    "balance.available",
    "declined pending",
    "paid succeeded",
    "part succeeded",
    "whole succeeded",
];

pub(super) async fn drive(script: Command) -> Result {
    let mut script = tokio::process::Command::from(script);
    let mut server =
        script.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
    let mut lines =
        BufReader::new(server.stdout.take().ok_or("localstripe has no output")?).lines();
    let url = timeout(PATIENCE, lines.next_line()).await??.ok_or("localstripe did not start")?;
    let client = Settings::new(API_KEY).with_base_url(&url).with_webhook_secret(SECRET).build()?;
    let account = Account { client, url, http: reqwest::Client::builder().no_proxy().build()? };

    let webhooks = account.subscribe().await?;
    account.pay_and_refund().await?;
    account.capture().await?;
    account.cancel().await?;
    account.meet_errors().await?;
    hear(webhooks).await?;
    println!(
        "localstripe: our client paid, refunded, captured and cancelled intents, and verified {} \
         webhooks. Its balance is not in Stripe's shape, and was refused",
        HEARD.len()
    );
    Ok(())
}

async fn hear(mut webhooks: UnboundedReceiver<payloom::Result<Callback>>) -> Result {
    let mut heard = BTreeSet::new();
    for _ in HEARD {
        let next = timeout(PATIENCE, webhooks.recv()).await.ok().flatten();
        heard.insert(match next.ok_or(format!("localstripe sent only {heard:?}"))?? {
            Callback::Verified(Event::Payment(it)) => format!("{} {}", it.order_id, it.status),
            Callback::Verified(Event::Other(notice)) => notice.topic,
            other => format!("{other:?}"),
        });
    }
    same(heard, HEARD.map(String::from).into())
}

struct Account {
    client: Stripe,
    url: String,
    http: reqwest::Client,
}

impl Account {
    async fn subscribe(&self) -> Result<UnboundedReceiver<payloom::Result<Callback>>> {
        let ((sender, webhooks), client) = (unbounded_channel(), self.client.clone());
        let read = move |headers: HeaderMap, body: Bytes| async move {
            let callback = client.read_callback(&CallbackRequest::new(&headers, &body));
            sender.send(callback).map_err(|_| StatusCode::GONE)
        };
        let shop = serve(Router::new().fallback(read)).await?;
        let status =
            self.post("_config/webhooks/shop", format!("url={shop}&secret={SECRET}")).await?;
        same(status, StatusCode::OK)?;
        Ok(webhooks)
    }

    async fn pay_and_refund(&self) -> Result {
        let payment = self.create(request("paid")?).await?;
        same(self.confirm(&payment, "pm_card_visa").await?, StatusCode::OK)?;
        let paid = self.find(&payment).await?;
        same((paid.status, paid.amount), (Status::Succeeded, Some(euros("20")?)))?;
        // These come from the expanded balance transaction.
        same((paid.fee, paid.net_amount), (Some(euros("0")?), Some(euros("20")?)))?;

        let request =
            RefundRequest::new(payment.clone(), "R-1", euros("5")?)?.with_reason("é &=")?;
        let refund = self.client.create_refund(&request).await?;
        same((refund.status, refund.amount), (Status::Succeeded, euros("5")?))?;
        // It ignores idempotency keys, so only our client's looking first stops a second refund.
        same(&self.client.create_refund(&request).await?.refund_ref, &refund.refund_ref)?;
        same(self.client.find_refund(&request.query()).await?, Some(refund))?;
        same(self.find(&payment).await?.refundable_amount(), Some(euros("15")?))
    }

    async fn capture(&self) -> Result {
        let whole = CaptureRequest::new(self.hold("whole").await?)?;
        let part = CaptureRequest::new(self.hold("part").await?)?.with_amount(euros("15")?)?;
        // It gives no `amount_received`, and shows what was left uncaptured as a refund.
        for (request, kept) in [(whole, "20"), (part, "15")] {
            same(self.client.capture_payment(&request).await?.status, Status::Succeeded)?;
            same(self.find(request.payment()).await?.refundable_amount(), Some(euros(kept)?))?;
        }
        Ok(())
    }

    async fn cancel(&self) -> Result {
        for payment in [self.create(request("unpaid")?).await?, self.hold("released").await?] {
            same(self.client.cancel_payment(&payment).await?.status, Status::Cancelled)?;
            same(self.find(&payment).await?.status, Status::Cancelled)?;
        }
        Ok(())
    }

    async fn meet_errors(&self) -> Result {
        let declined = self.create(request("declined")?).await?;
        let status = self.confirm(&declined, "pm_card_chargeCustomerFail").await?;
        same(status, StatusCode::PAYMENT_REQUIRED)?;
        same(self.find(&declined).await?.status, Status::Pending)?;

        let missing = OrderQuery::payment("missing")?.with_provider_ref("pi_missing");
        let error = self.client.find_order(&missing).await.err();
        same(error.and_then(|error| error.http_status()), Some(404))?;

        // It gives `available` as one object, where Stripe's OpenAPI file has a list.
        let error = self.client.balances().await.err().ok_or("localstripe's balance was read")?;
        same(
            (error.kind(), error.to_string().contains("`available`")),
            (ErrorKind::InvalidReply, true),
        )
    }

    async fn create(&self, request: PaymentRequest) -> Result<OrderQuery> {
        let made = self.client.create_payment(&request).await?;
        same((made.status, made.next_steps.client_secret.is_some()), (Status::Pending, true))?;
        Ok(OrderQuery::from(&made))
    }

    async fn hold(&self, order_id: &str) -> Result<OrderQuery> {
        let payment = self.create(request(order_id)?.with_manual_capture()).await?;
        same(self.confirm(&payment, "pm_card_visa").await?, StatusCode::OK)?;
        same(self.find(&payment).await?.status, Status::Authorized)?;
        Ok(payment)
    }

    async fn find(&self, payment: &OrderQuery) -> Result<Order> {
        Ok(self.client.find_order(payment).await?.ok_or(format!("{payment:?} finds nothing"))?)
    }

    /// The payer's part, with one of Stripe's test cards.
    async fn confirm(&self, payment: &OrderQuery, card: &str) -> Result<StatusCode> {
        let path = format!("v1/payment_intents/{}", payment.provider_ref().ok_or("no intent")?);
        same(self.post(&path, format!("payment_method={card}")).await?, StatusCode::OK)?;
        self.post(&format!("{path}/confirm"), String::new()).await
    }

    async fn post(&self, path: &str, form: String) -> Result<StatusCode> {
        let request = self.http.post(format!("{}/{path}", self.url)).bearer_auth(API_KEY);
        let request = request.header("content-type", "application/x-www-form-urlencoded");
        Ok(request.body(form).timeout(PATIENCE).send().await?.status())
    }
}

/// With no subject: localstripe refuses an intent's `description`.
fn request(order_id: &str) -> payloom::Result<PaymentRequest> {
    PaymentRequest::new(order_id, euros("20")?, "intent")
}

fn euros(amount: &str) -> payloom::Result<Money> {
    Money::parse(amount, "EUR")
}
