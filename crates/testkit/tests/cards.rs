//! A provider for a card gateway that is unlike any of ours, with one flaw at a time: a bearer
//! token, form bodies, the id in the path, an idempotency header, and nested JSON events under a
//! timestamped signature.

use std::sync::atomic::{AtomicU32, Ordering};

use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, Currency, Direction,
    Error, ErrorKind, Money, Notice, Order, OrderQuery, Outcome, PaymentProvider, PaymentRequest,
    Result, Secret, Status, Timestamp, async_trait, json,
    sign::{SignedText, Signer},
};
use payloom_transport::{HttpOptions, Repeat, Reply, Request, Transport, reqwest};
use serde::Deserialize;

pub(crate) const TOKEN: &str = "tok-5c1e97ab30";
pub(crate) const HOOK_SECRET: &str = "hook-e84d2f60b7";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Flaw {
    None,
    ClaimsPayouts,
    Rounds,
    TakesYenForCents,
    NeedsItsOwnId,
    ChecksFirstSignature,
    RefusesOtherEvents,
    SendsThroughFloat,
    IgnoresUnderpayment,
    LeavesIdUnescaped,
    TakesNewStatusAsPaid,
    TakesAuthorisedAsPaid,
    RefusesNewFields,
    SkipsReplyCheck,
    ResendsBlindly,
    MakesFreshKeys,
    BelievesLastRefusal,
    CallsGarbageFailure,
    TakesAny404AsMissing,
    FollowsRedirects,
    ReadsWithoutLimit,
    TrustsUnsigned,
    NeverCompares,
    ComparesPrefix,
    IgnoresAge,
    BelievesHints,
    PanicsOnCallback,
    AcknowledgesWrongly,
    ShowsToken,
    TracesCustomer,
    QuotesRefusal,
}

#[derive(Debug)]
pub(crate) struct Cards {
    flaw: Flaw,
    base_url: String,
    transport: Transport,
    token: Secret,
    signer: Signer,
    #[expect(dead_code, reason = "only `Debug` reads it, which is the flaw")]
    plain_token: Option<&'static str>,
}

#[derive(Deserialize)]
struct Charge {
    id: String,
    reference: String,
    amount: i64,
    amount_received: i64,
    currency: Currency,
    state: String,
}

#[derive(Deserialize)]
struct Event {
    data: Data,
}

#[derive(Deserialize)]
struct Data {
    object: Charge,
}

impl Cards {
    pub(crate) fn new(base_url: &str, flaw: Flaw) -> Result<Self> {
        let mut options = HttpOptions::new().with_max_attempts(2);
        match flaw {
            Flaw::FollowsRedirects => options = options.with_client(careless_client()),
            Flaw::BelievesLastRefusal => options = options.with_max_attempts(1),
            _ => {}
        }
        Ok(Self {
            flaw,
            base_url: base_url.to_owned(),
            transport: Transport::new("cards", base_url, options)?,
            token: TOKEN.into(),
            signer: Signer::new("hook_secret", &HOOK_SECRET.into())?,
            plain_token: (flaw == Flaw::ShowsToken).then_some(TOKEN),
        })
    }

    fn authorised<'a>(&self, request: Request<'a>) -> Result<Request<'a>> {
        request.with_header("authorization", &format!("Bearer {}", self.token.expose("token")?))
    }

    fn order(&self, charge: Charge) -> Result<Order> {
        let status = match (charge.state.as_str(), self.flaw) {
            ("open", _) => Status::Pending,
            ("captured", _) | ("authorised", Flaw::TakesAuthorisedAsPaid) => Status::Succeeded,
            ("authorised", _) => Status::Processing,
            ("declined", _) => Status::Failed,
            (_, Flaw::TakesNewStatusAsPaid) => Status::Succeeded,
            _ => Status::Unknown,
        };
        let mut order = Order::new(Direction::Payment, charge.reference, status, charge.state);
        order.provider_ref = Some(charge.id);
        order.amount = Some(Money::from_units(charge.amount, 2, charge.currency)?);
        if self.flaw != Flaw::IgnoresUnderpayment {
            order.paid_amount =
                Some(Money::from_units(charge.amount_received, 2, charge.currency)?);
        }
        Ok(order)
    }

    fn read(&self, reply: &Reply) -> Result<Order> {
        let text = String::from_utf8_lossy(reply.body());
        match (self.flaw, reply.json()) {
            (Flaw::RefusesNewFields, Ok(_)) if reply.json::<json::Map<_, _>>()?.len() > 6 => {
                Err(Error::new(ErrorKind::InvalidReply, "the reply has an unknown field"))
            }
            (Flaw::CallsGarbageFailure, Err(error)) => Err(error.with_outcome(Outcome::NotApplied)),
            (Flaw::QuotesRefusal, Err(error)) => Err(error.with_context(text)),
            (_, charge) => self.order(charge?),
        }
    }

    async fn charge(&self, request: &PaymentRequest) -> Result<Order> {
        static FRESH: AtomicU32 = AtomicU32::new(0);
        let amount = request.amount();
        if amount.currency() == "JPY" && self.flaw != Flaw::TakesYenForCents {
            return Err(Error::invalid_request("currency", "has no cents"));
        }
        let cents = match self.flaw {
            Flaw::Rounds => {
                Money::new(amount.value().round_dp(2), amount.currency()).to_units(2)?
            }
            Flaw::SendsThroughFloat => (f64::try_from(amount.value()).unwrap() * 100.0) as i64,
            _ => amount.to_units(2)?,
        };
        let (cents, currency) = (cents.to_string(), amount.currency().as_str().to_lowercase());
        let email = request.customer().email().unwrap_or_default();
        if self.flaw == Flaw::TracesCustomer {
            tracing::trace!(email, "charging");
        }
        let form = [
            ("reference", request.order_id()),
            ("amount", &cents),
            ("currency", &currency),
            ("customer[email]", email),
        ];
        let build = |_| {
            let post = self.authorised(Request::post_form("charges", &form))?;
            let key = match self.flaw {
                Flaw::ResendsBlindly => return Ok(post),
                Flaw::MakesFreshKeys => FRESH.fetch_add(1, Ordering::Relaxed).to_string(),
                _ => hex::encode(request.order_id()),
            };
            post.with_header("idempotency-key", &key)
        };
        self.transport.call("charge", Repeat::SameOrder, build, |reply| self.read(reply)).await
    }

    async fn find_carelessly(&self, order_id: &str) -> Result<Option<Order>> {
        let url = format!("{}/charges/{order_id}", self.base_url);
        let failed = |_| Error::new(ErrorKind::Unavailable, "the query failed");
        let reply = careless_client().get(url).bearer_auth(TOKEN).send().await.map_err(failed)?;
        let charge = json::from_slice(reply.bytes().await.map_err(failed)?.trim_ascii_end());
        charge.ok().map(|charge| self.order(charge)).transpose()
    }

    async fn find_in_list(&self, query: &OrderQuery) -> Result<Option<Order>> {
        if self.flaw == Flaw::NeedsItsOwnId {
            return Ok(None);
        }
        let build = |_| self.authorised(Request::get("charges"));
        let all: Vec<Charge> =
            self.transport.call("list", Repeat::Safe, build, |reply| reply.json()).await?;
        let ours = all.into_iter().find(|charge| charge.reference == query.order_id());
        ours.map(|charge| self.order(charge)).transpose()
    }

    fn verify(&self, request: &CallbackRequest<'_>) -> Result<()> {
        let unverified = |message| Error::new(ErrorKind::UnverifiedCallback, message);
        let header = match (request.header("cards-signature")?, self.flaw) {
            (None, Flaw::TrustsUnsigned) | (_, Flaw::BelievesHints) => return Ok(()),
            (header, _) => header.ok_or_else(|| unverified("there is no signature"))?,
        };
        let parts = header.strip_prefix("t=").and_then(|rest| rest.split_once(",v1="));
        let (time, signatures) = parts.ok_or_else(|| unverified("the signature is malformed"))?;
        let text = SignedText::concat(&[time.as_bytes(), b".", request.body()?]);
        let mut signatures = signatures.split(",v1=");
        let fits = match self.flaw {
            Flaw::NeverCompares => true,
            Flaw::ComparesPrefix => signatures.any(|one| self.signer.sign(&text).starts_with(one)),
            Flaw::ChecksFirstSignature => {
                signatures.take(1).any(|one| self.signer.matches(&text, one))
            }
            _ => signatures.any(|one| self.signer.matches(&text, one)),
        };
        if !fits {
            return Err(unverified("no signature fits"));
        }
        let is_fresh = |time: i64| time.abs_diff(Timestamp::now().as_second()) <= 300;
        if self.flaw == Flaw::IgnoresAge || time.parse().is_ok_and(is_fresh) {
            return Ok(());
        }
        Err(unverified("the callback is too old"))
    }
}

fn careless_client() -> reqwest::Client {
    static CLIENT: std::sync::OnceLock<reqwest::Client> = std::sync::OnceLock::new();
    CLIENT.get_or_init(|| reqwest::Client::builder().no_proxy().build().unwrap()).clone()
}

#[async_trait]
impl PaymentProvider for Cards {
    fn kind(&self) -> &'static str {
        "cards"
    }

    fn capabilities(&self) -> Capabilities {
        let base = Capabilities::new()
            .with(Capability::Payments)
            .with(Capability::FindOrder)
            .with(Capability::RepeatableCreates);
        match self.flaw {
            Flaw::BelievesHints => base.with(Capability::HintCallbacks),
            Flaw::ClaimsPayouts => base.with(Capability::SignedCallbacks).with(Capability::Payouts),
            _ => base.with(Capability::SignedCallbacks),
        }
    }

    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        match self.flaw {
            Flaw::SkipsReplyCheck => return self.charge(request).await,
            Flaw::BelievesLastRefusal => match self.charge(request).await {
                Err(error) if error.is_retryable() => return self.charge(request).await,
                result => return request.check_reply(result?),
            },
            _ => {}
        }
        let find = async { self.find_order(&request.query()).await };
        self.transport
            .create_order(self.charge(request), find, |order| request.check_reply(order))
            .await
    }

    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        if matches!(self.flaw, Flaw::LeavesIdUnescaped | Flaw::ReadsWithoutLimit) {
            return self.find_carelessly(query.order_id()).await;
        }
        if query.provider_ref().is_none() {
            return self.find_in_list(query).await;
        }
        let build = |_| self.authorised(Request::get("charges").with_segment(query.order_id()));
        let read = |reply: &Reply| {
            let is_theirs = self.flaw == Flaw::TakesAny404AsMissing
                || reply
                    .parse::<json::Value>()
                    .is_ok_and(|body| body["error"]["code"] == "missing");
            if reply.status() == 404 && is_theirs {
                return Ok(None);
            }
            query.check_reply(self.read(reply)?).map(Some)
        };
        self.transport.call("query", Repeat::Safe, build, read).await
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        let event = json::from_slice::<Event>(request.body()?);
        assert!(self.flaw != Flaw::PanicsOnCallback || event.is_ok(), "the callback is not JSON");
        self.verify(request)?;
        let kind = json::from_slice::<json::Value>(request.body()?).unwrap_or_default();
        if let Some(kind) = kind["type"].as_str().filter(|_| self.flaw != Flaw::RefusesOtherEvents)
        {
            return Ok(Callback::Verified(payloom_core::Event::Other(Notice::new(kind))));
        }
        let event = event.map_err(|_| Error::invalid_callback("data", "is not a charge"))?;
        Ok(Callback::Verified(self.order(event.data.object)?.into()))
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text(if self.flaw == Flaw::AcknowledgesWrongly {
            "OK"
        } else {
            "received"
        })
    }
}
