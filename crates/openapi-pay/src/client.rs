use payloom_core::{
    Balance, Currency, Direction, Error, ErrorKind, Money, OrderKey, PaymentRequest, PayoutRequest,
    Result,
    json::{Map, Value},
    sign::Body,
};
use payloom_transport::{Repeat, Reply, Request, Transport};
use serde::de::DeserializeOwned;

use crate::{
    Bank, Country, Language, PayMethod, Payment, Payout, Proof, Receipt, ReceiptForm,
    TestCompletion, TestResult, Version, config,
    sign::{Credentials, SIGN, Stamp},
    wire::{
        catalog::{Balances, Banks, Countries, PayMethods},
        create, envelope, units,
    },
};

/// A merchant's account at the gateway, made by [`Settings::build`](crate::Settings::build).
/// Cheap to clone.
///
/// Prefer the `PaymentProvider` methods for orders: they also settle a lost reply or a repeated
/// id. The methods here are one endpoint each. All of them retry where that is safe, refuse a
/// reply about another order, and give the gateway's refusals with their
/// [`ErrorCode`](crate::ErrorCode). One whose secret is not set fails with `Unsupported`.
#[derive(Debug, Clone)]
pub struct OpenApiPay {
    pub(crate) transport: Transport,
    pub(crate) credentials: Credentials,
    pub(crate) notify_url: Option<String>,
    pub(crate) country: Option<String>,
}

impl OpenApiPay {
    /// `pay/create`. Safe to repeat: one id never makes two payments.
    ///
    /// # Errors
    /// A newer server answers a repeated id with `Conflict`.
    pub async fn pay_create(&self, request: &PaymentRequest) -> Result<Payment> {
        let payment = self.send_payment(request).await?;
        request.check_reply(payment.clone().into())?;
        Ok(payment)
    }

    /// The signed body that [`pay_create`](Self::pay_create) would send now. It holds the API key,
    /// and is good for one use within five minutes.
    ///
    /// # Errors
    /// Whatever `pay_create` would refuse before sending.
    pub fn pay_create_body(&self, request: &PaymentRequest) -> Result<Vec<u8>> {
        self.credentials.seal(Direction::Payment, self.transport.now(), |body, stamp| {
            create::payment(self, request, body, stamp)
        })
    }

    /// `pay/query`: the payment, or `None` if the gateway has none under that id.
    pub async fn pay_query(&self, key: OrderKey<'_>) -> Result<Option<Payment>> {
        let side = Direction::Payment;
        let reply = self.query::<Payment>("merchant/pay/query", side, naming(side, key)?).await;
        let Some(payment) = found(reply)? else { return Ok(None) };
        key.check_reply(Some(&payment.out_order_no), Some(&payment.order_no))?;
        Ok(Some(payment))
    }

    /// `payout/create`. Safe to repeat: one id never makes two payouts.
    ///
    /// # Errors
    /// A newer server answers a repeated id with `Conflict`.
    pub async fn payout_create(&self, request: &PayoutRequest) -> Result<Payout> {
        let payout = self.send_payout(request).await?;
        request.check_reply(payout.clone().into())?;
        Ok(payout)
    }

    /// `payout/query`: the payout, or `None` if the gateway has none under that id.
    pub async fn payout_query(&self, key: OrderKey<'_>) -> Result<Option<Payout>> {
        let side = Direction::Payout;
        let reply = self.query::<Payout>("merchant/payout/query", side, naming(side, key)?).await;
        let Some(payout) = found(reply)? else { return Ok(None) };
        key.check_reply(Some(&payout.out_payout_no), Some(&payout.payout_no))?;
        Ok(Some(payout))
    }

    /// `payout/banks/query`: where a payout by `method` can go just now.
    pub async fn banks(
        &self,
        method: &str,
        country: Option<&str>,
        currency: Option<Currency>,
    ) -> Result<Vec<Bank>> {
        if method.is_empty() || method.trim() != method {
            return Err(Error::invalid_request("method", "is empty or has white space around it"));
        }
        let mut fields = filter(country, currency)?;
        fields.insert("pay_method".into(), method.into());
        let reply: Banks =
            self.query("merchant/payout/banks/query", Direction::Payout, fields).await?;
        Ok(reply.banks)
    }

    /// `payout/proof/query`: the channel's proof of a payout that succeeded.
    pub async fn proof(&self, key: OrderKey<'_>) -> Result<Proof> {
        let side = Direction::Payout;
        let proof: Proof =
            self.query("merchant/payout/proof/query", side, naming(side, key)?).await?;
        key.check_reply(Some(&proof.out_payout_no), Some(&proof.payout_no))?;
        Ok(proof)
    }

    /// `payout/receipt/query`: the receipt of a payout that succeeded. With no `language`, the
    /// gateway goes by the order's country.
    pub async fn receipt(
        &self,
        key: OrderKey<'_>,
        form: ReceiptForm,
        language: Option<Language>,
    ) -> Result<Receipt> {
        let side = Direction::Payout;
        let mut fields = naming(side, key)?;
        fields.insert("inline".into(), i64::from(form == ReceiptForm::Inline).into());
        fields.extend(language.map(|language| ("lang".into(), language.as_str().into())));
        let mut receipt: Receipt =
            self.query("merchant/payout/receipt/query", side, fields).await?;
        key.check_reply(Some(&receipt.out_payout_no), Some(&receipt.payout_no))?;
        let link = receipt.receipt_url.map(|link| self.transport.resolve(&link));
        receipt.receipt_url = link.transpose()?;
        Ok(receipt)
    }

    /// The receipt's image: the one it holds, or the one behind its link.
    ///
    /// # Errors
    /// `InvalidRequest` when it has neither, or the link leads away from the gateway's origin.
    pub async fn download_receipt(&self, receipt: &Receipt) -> Result<Vec<u8>> {
        let link = match (&receipt.image, &receipt.receipt_url) {
            (Some(image), _) => return Ok(image.clone()),
            (None, Some(link)) => link,
            (None, None) => return Err(Error::invalid_request("receipt", "has no image or link")),
        };
        let read = |reply: &Reply| {
            // A lapsed link is answered with an envelope or a page, which may come with status 200.
            let first = reply.body().trim_ascii_start().first();
            if reply.status().is_success() && !matches!(first, None | Some(b'{' | b'<')) {
                return Ok(reply.body().to_vec());
            }
            let error = envelope::open::<Value>(reply, Repeat::Safe).err();
            // The link's token opens the receipt to anyone, and an error page may quote it.
            let token = link.split_once("token=").and_then(|(_, rest)| rest.split('&').next());
            Err(error.unwrap_or_else(|| reply.error()).redact(token))
        };
        self.transport
            .call("receipt download", Repeat::Safe, |_| Ok(Request::get_link(link)), read)
            .await
    }

    /// `pay-methods/query`: the methods that are switched on, in one country or in all.
    pub async fn pay_methods(&self, country: Option<&str>) -> Result<Vec<PayMethod>> {
        let fields = filter(country, None)?;
        let reply: PayMethods =
            self.query("merchant/pay-methods/query", Direction::Payment, fields).await?;
        Ok(reply.methods)
    }

    /// `countries/query`: the countries that the gateway serves.
    pub async fn countries(&self) -> Result<Vec<Country>> {
        let fields = Map::new();
        let reply: Countries =
            self.query("merchant/countries/query", Direction::Payment, fields).await?;
        Ok(reply.countries)
    }

    /// `balance/query`: what the merchant holds, in one currency or in all.
    pub async fn balance(&self, currency: Option<Currency>) -> Result<Vec<Balance>> {
        let fields = filter(None, currency)?;
        let reply: Balances =
            self.query("merchant/balance/query", Direction::Payment, fields).await?;
        Ok(reply.balances.into_iter().map(Balance::from).collect())
    }

    /// `GET /version`, which needs no credentials.
    pub async fn version(&self) -> Result<Version> {
        let read = |reply: &Reply| envelope::open(reply, Repeat::Safe);
        self.transport.call("version", Repeat::Safe, |_| Ok(Request::get("version")), read).await
    }

    /// `pay/test/complete`: finishes a payment made with test keys, optionally as if the payer
    /// had paid `actual_amount`. It is not sent again once it may have arrived.
    pub async fn complete_test_payment(
        &self,
        key: OrderKey<'_>,
        result: TestResult,
        actual_amount: Option<Money>,
    ) -> Result<TestCompletion> {
        self.complete("merchant/pay/test/complete", Direction::Payment, key, result, actual_amount)
            .await
    }

    /// `payout/test/complete`: finishes a payout made with test keys. It is not sent again once it
    /// may have arrived.
    pub async fn complete_test_payout(
        &self,
        key: OrderKey<'_>,
        result: TestResult,
    ) -> Result<TestCompletion> {
        self.complete("merchant/payout/test/complete", Direction::Payout, key, result, None).await
    }

    /// Calls an endpoint that has no method here, such as `/merchant/refund/query`, and gives the
    /// reply's `data`. `secret` chooses between the pay and the payout secret.
    ///
    /// The endpoint may move money, so the request is not sent again once it may have arrived.
    ///
    /// # Errors
    /// `InvalidRequest` when `fields` has one that the client sets itself, or a number that is not
    /// a whole one within ±(2^53 − 1).
    pub async fn raw_call(
        &self,
        path: &str,
        secret: Direction,
        fields: &Map<String, Value>,
    ) -> Result<Value> {
        let ours = ["api_key", "merchant_no", "nonce", "timestamp", SIGN];
        if let Some(key) = ours.into_iter().find(|key| fields.contains_key(*key)) {
            return Err(Error::invalid_request(key, "is set by the client: leave it out"));
        }
        self.post(path, secret, Repeat::Never, |body, stamp| stamp.among(fields, body)).await
    }

    /// The caller checks the reply against the request.
    pub(crate) async fn send_payment(&self, request: &PaymentRequest) -> Result<Payment> {
        self.post("merchant/pay/create", Direction::Payment, Repeat::SameOrder, |body, stamp| {
            create::payment(self, request, body, stamp)
        })
        .await
    }

    /// The caller checks the reply against the request.
    pub(crate) async fn send_payout(&self, request: &PayoutRequest) -> Result<Payout> {
        self.post("merchant/payout/create", Direction::Payout, Repeat::SameOrder, |body, stamp| {
            create::payout(self, request, body, stamp)
        })
        .await
    }

    async fn complete(
        &self,
        path: &str,
        side: Direction,
        key: OrderKey<'_>,
        result: TestResult,
        actual_amount: Option<Money>,
    ) -> Result<TestCompletion> {
        let mut fields = naming(side, key)?;
        fields.insert("result".into(), result.as_str().into());
        if let Some(amount) = actual_amount {
            let units = units::of(amount).map_err(|error| error.with_field("actual_amount"))?;
            fields.insert("actual_amount".into(), units.into());
        }
        let done: TestCompletion =
            self.post(path, side, Repeat::Never, |body, stamp| stamp.among(&fields, body)).await?;
        key.check_reply(Some(&done.order_id), Some(&done.provider_ref))?;
        Ok(done)
    }

    async fn query<T: DeserializeOwned>(
        &self,
        path: &str,
        side: Direction,
        fields: Map<String, Value>,
    ) -> Result<T> {
        self.post(path, side, Repeat::Safe, |body, stamp| stamp.among(&fields, body)).await
    }

    async fn post<'a, T: DeserializeOwned>(
        &self,
        path: &str,
        side: Direction,
        repeat: Repeat,
        write: impl Fn(&mut Body<'a>, &Stamp<'_>) -> Result<()>,
    ) -> Result<T> {
        let build = |now| Ok(Request::post_json(path, self.credentials.seal(side, now, &write)?));
        let name = path.trim_start_matches('/');
        let name = name.strip_prefix("merchant/").unwrap_or(name);
        self.transport.call(name, repeat, build, |reply| envelope::open(reply, repeat)).await
    }
}

fn naming(side: Direction, key: OrderKey<'_>) -> Result<Map<String, Value>> {
    let (name, id) = match side {
        Direction::Payment => key.field("out_order_no", "order_no")?,
        Direction::Payout => key.field("out_payout_no", "payout_no")?,
    };
    let mut fields = Map::new();
    fields.insert(name.into(), id.into());
    Ok(fields)
}

fn filter(country: Option<&str>, currency: Option<Currency>) -> Result<Map<String, Value>> {
    let country = country.map(config::country).transpose();
    let country = country.map_err(|fault| Error::invalid_request("country", fault))?;
    let fields = [("country", country), ("currency", currency.map(|code| code.to_string()))];
    Ok(fields.into_iter().filter_map(|(key, text)| Some((key.into(), text?.into()))).collect())
}

fn found<T>(reply: Result<T>) -> Result<Option<T>> {
    match reply {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}
