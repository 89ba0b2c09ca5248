//! The signing rule: sorted fields without nulls, then `&secret=` and the secret.

use std::{
    hash::{BuildHasher, RandomState},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use payloom_core::{
    Direction, Error, ErrorKind, Result, Secret, Secrets, Timestamp,
    json::{Map, Value},
    sign::{Body, Empty, Fields, SignedText, Signer},
};

/// The field that holds the signature, and the only one that is not signed.
pub(crate) const SIGN: &str = "sign";

const SECRET: &str = "&secret=";

pub(crate) fn signed_text(fields: &Fields<'_>) -> SignedText {
    fields.join(Empty::SkipNull).then_secret(SECRET)
}

/// The signature of a body that [`Credentials::seal`] wrote, which is its last field.
pub(crate) fn signature_of(body: &[u8]) -> String {
    let signature = body.rsplit(|&byte| byte == b'"').nth(1).unwrap_or_default();
    String::from_utf8_lossy(signature).into_owned()
}

/// The setting that holds the secret for one side of the business.
pub(crate) fn setting(side: Direction) -> &'static str {
    match side {
        Direction::Payment => "pay_secret",
        Direction::Payout => "payout_secret",
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Credentials {
    pub(crate) merchant_no: String,
    api_key: Secret,
    pay: Option<Signer>,
    payout: Option<Signer>,
    nonces: Arc<Nonces>,
}

impl Credentials {
    pub(crate) fn new(
        merchant_no: String,
        api_key: &Secret,
        pay: Option<&Secrets>,
        payout: Option<&Secrets>,
    ) -> Result<Self> {
        if merchant_no.is_empty() || !merchant_no.bytes().all(|b| b.is_ascii_graphic()) {
            return Err(Error::config("merchant_no", "must be one word, such as M00000001"));
        }
        api_key.expose("api_key")?;
        if pay.is_none() && payout.is_none() {
            return Err(Error::config("pay_secret", "or `payout_secret` must be set"));
        }
        let signer = |side, secrets: Option<&Secrets>| {
            secrets.map(|secrets| Signer::new(setting(side), secrets)).transpose()
        };
        Ok(Self {
            merchant_no,
            api_key: api_key.clone(),
            pay: signer(Direction::Payment, pay)?,
            payout: signer(Direction::Payout, payout)?,
            nonces: Arc::new(Nonces::new()),
        })
    }

    pub(crate) fn signers(&self) -> impl Iterator<Item = &Signer> {
        self.pay.iter().chain(&self.payout)
    }

    pub(crate) fn signer(&self, side: Direction) -> Result<&Signer> {
        let signer = match side {
            Direction::Payment => self.pay.as_ref(),
            Direction::Payout => self.payout.as_ref(),
        };
        signer.ok_or_else(|| {
            let message = format!("this needs `{}`, which is not set", setting(side));
            Error::new(ErrorKind::Unsupported, message)
                .with_field(setting(side))
                .with_advice("Add that secret to the settings.")
        })
    }

    /// The signed body of one attempt. `write` adds its fields, the stamp's among them.
    pub(crate) fn seal<'a>(
        &self,
        side: Direction,
        now: Timestamp,
        write: impl FnOnce(&mut Body<'a>, &Stamp<'_>) -> Result<()>,
    ) -> Result<Vec<u8>> {
        let (signer, nonce) = (self.signer(side)?, self.nonces.next());
        let stamp = Stamp {
            api_key: self.api_key.expose("api_key")?,
            merchant_no: &self.merchant_no,
            nonce: str::from_utf8(&nonce).unwrap_or_default(),
            timestamp: now.as_second(),
        };
        let mut body = Body::new();
        write(&mut body, &stamp)?;
        body.finish(SIGN, |text| signer.sign(&text.then_secret(SECRET)))
    }
}

/// What every request carries: who sends it, when, and a nonce that is new for each attempt.
pub(crate) struct Stamp<'a> {
    pub(crate) api_key: &'a str,
    pub(crate) merchant_no: &'a str,
    pub(crate) nonce: &'a str,
    pub(crate) timestamp: i64,
}

impl Stamp<'_> {
    /// Writes the stamp among `fields`.
    pub(crate) fn among<'a>(
        &self,
        fields: &'a Map<String, Value>,
        body: &mut Body<'a>,
    ) -> Result<()> {
        let stamp: [(_, Value); 4] = [
            ("api_key", self.api_key.into()),
            ("merchant_no", self.merchant_no.into()),
            ("nonce", self.nonce.into()),
            ("timestamp", self.timestamp.into()),
        ];
        let mut all: Vec<_> = fields.iter().map(|(key, value)| (key.as_str(), value)).collect();
        all.extend(stamp.iter().map(|(key, value)| (*key, value)));
        all.sort_by_key(|&(key, _)| key);
        all.into_iter().try_for_each(|(key, value)| body.value(key, value))
    }
}

/// A nonce only has to be new, not secret: a random start for each client, then a count.
#[derive(Debug)]
struct Nonces {
    client: u64,
    count: AtomicU64,
}

impl Nonces {
    fn new() -> Self {
        let random = RandomState::new();
        Self { client: random.hash_one(0), count: random.hash_one(1).into() }
    }

    fn next(&self) -> [u8; 32] {
        let count = self.count.fetch_add(1, Ordering::Relaxed);
        let (nonce, mut digits) = (u128::from(self.client) << 64 | u128::from(count), [0; 32]);
        let _ = hex::encode_to_slice(nonce.to_be_bytes(), &mut digits);
        digits
    }
}
