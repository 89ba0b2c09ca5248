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
    sign::{Empty, Fields, SignedText, Signer},
};

/// The field that holds the signature, and the only one that is not signed.
pub(crate) const SIGN: &str = "sign";

pub(crate) fn signed_text(fields: &Fields<'_>) -> SignedText {
    fields.join(Empty::SkipNull).then_secret("&secret=")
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

    /// The body of one attempt: `fields` with our identity, the time, a new nonce and the signature.
    pub(crate) fn seal<'a>(
        &'a self,
        side: Direction,
        mut fields: Fields<'a>,
        now: Timestamp,
    ) -> Result<Vec<u8>> {
        let signer = self.signer(side)?;
        fields.set_text("api_key", self.api_key.expose("api_key")?);
        fields.set_text("merchant_no", &self.merchant_no);
        fields.set_text("nonce", self.nonces.next());
        fields.set_integer("timestamp", now.as_second())?;
        fields.set_text(SIGN, signer.sign(&signed_text(&fields)));
        Ok(fields.to_json())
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

    fn next(&self) -> String {
        let count = self.count.fetch_add(1, Ordering::Relaxed);
        format!("{:032x}", u128::from(self.client) << 64 | u128::from(count))
    }
}
