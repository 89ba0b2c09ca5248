//! Only the gateway can make a signed callback verify.

use payloom_core::{Callback, Direction, PaymentProvider};

use super::read;
use crate::{
    Message, Signing, body,
    provider::suite::{DIRECTIONS, Suite},
    runner::{Case, Stop, Verdict, each, ensure},
};

/// In a header, anything shorter is a label such as `v1` or `sha256`.
const SHORTEST_VALUE: usize = 8;

pub(super) const CASES: &[Case<Suite>] = &[
    Case {
        name: "altered_callback_is_refused",
        mend: "Verify the signature over everything that it covers before reading any field. If \
               the gateway does not sign this field, name it in `Profile::with_unsigned_field` \
               and keep it out of the event.",
        run: |suite| Box::pin(forging(suite, altered)),
    },
    Case {
        name: "unsigned_callback_is_refused",
        mend: "A missing or empty signature is `UnverifiedCallback`, never a reason to skip the \
               check. If the gateway signs nothing, declare `HintCallbacks` instead.",
        run: |suite| Box::pin(forging(suite, unsigned)),
    },
    Case {
        name: "wrong_signature_is_refused",
        mend: "Compare the whole signature with `Signer::verify`, under the configured secret \
               alone, and keep the right signature out of the error.",
        run: |suite| Box::pin(forging(suite, wrong)),
    },
    Case {
        name: "stale_callback_is_refused",
        mend: "Compare the signed time with the clock, and refuse a callback outside the \
               gateway's window. If its repeats keep their first time, say so with \
               `Profile::with_old_callbacks_accepted`.",
        run: |suite| Box::pin(forging(suite, stale)),
    },
];

/// What a forger starts from: a callback which says that an order is paid.
struct Forger<'a> {
    suite: &'a Suite,
    provider: &'a dyn PaymentProvider,
    direction: Direction,
    signing: Signing,
    unsigned: Message,
    genuine: Message,
    event: Callback,
}

async fn forging(suite: &Suite, forge: fn(&Forger<'_>) -> Verdict) -> Verdict {
    each(suite.signed_directions()?, async |direction| {
        let scene = suite.scene(format!("a {direction}'s callback"), async |gateway| {
            let (unsigned, signing) =
                (suite.unsigned(&suite.paid(direction))?, suite.signing(direction));
            let (provider, genuine) =
                (&*gateway.provider, suite.fixture.sign(unsigned.clone(), &signing));
            // Refusing forgeries means nothing unless the genuine one passes.
            let event = read(provider, &genuine)?;
            forge(&Forger { suite, provider, direction, signing, unsigned, genuine, event })
        });
        scene.await
    })
    .await
}

impl Forger<'_> {
    fn refused(&self, what: &str, forged: &Message) -> Verdict {
        let error = match read(self.provider, forged) {
            Ok(callback) => return Err(format!("{what}, it gave {callback:?}").into()),
            Err(error) => error,
        };
        ensure(error.callback_status().is_client_error(), || {
            format!("{what}, it gave {:?} and not `UnverifiedCallback`", error.kind())
        })
    }

    fn signed(&self, signing: Signing) -> Message {
        self.suite.fixture.sign(self.unsigned.clone(), &signing)
    }

    fn with_other_secret(&self) -> Message {
        self.signed(Signing { secret: body::altered(&self.signing.secret), ..self.signing })
    }

    /// The longest stretch of hex or base64 that depends on the secret.
    fn signature(&self) -> Verdict<&str> {
        let other = self.with_other_secret();
        let before = |token: &&str| texts(&other).any(|text| text.contains(token));
        let added = texts(&self.genuine).flat_map(body::tokens).map(|(token, _)| token);
        let signature = added.filter(|token| !before(token)).max_by_key(|token| token.len());
        Ok(signature
            .ok_or_else(|| "the fixture's `sign` must sign with `signing.secret`".to_owned())?)
    }

    fn with_signature(&self, new: &str) -> Verdict<Message> {
        let (old, mut forged) = (self.signature()?, self.genuine.clone());
        for text in forged.headers.iter_mut().map(|(_, value)| value).chain([&mut forged.body]) {
            *text = text.replace(old, new);
        }
        Ok(forged)
    }
}

fn texts(message: &Message) -> impl Iterator<Item = &str> {
    message.headers.iter().map(|(_, value)| value.as_str()).chain([message.body()])
}

fn altered(forger: &Forger<'_>) -> Verdict {
    let genuine = &forger.genuine;
    let fields = body::each_altered(&genuine.body).into_iter();
    let mut all: Vec<_> =
        fields.map(|(name, body)| (name, genuine.clone().with_body(body))).collect();
    // A header may also carry signatures under secrets that this merchant does not have.
    let ours = forger.signature()?;
    let matters =
        |token: &str| token.len() >= SHORTEST_VALUE && (token.len() != ours.len() || token == ours);
    for (name, value) in genuine.headers.iter().filter(|h| !forger.unsigned.headers.contains(h)) {
        for (token, at) in body::tokens(value).filter(|(token, _)| matters(token)) {
            let value = body::spliced(value, at, &body::altered(token));
            all.push((name.clone(), genuine.clone().with_header(name, value)));
        }
    }
    for (name, forged) in all {
        let is_unsigned = forger.suite.profile.unsigned_fields.contains(&name);
        if !is_unsigned || read(forger.provider, &forged).ok().as_ref() != Some(&forger.event) {
            forger.refused(&format!("with `{name}` altered"), &forged)?;
        }
    }
    Ok(())
}

fn unsigned(forger: &Forger<'_>) -> Verdict {
    forger.refused("with no signature", &forger.unsigned)?;
    forger.refused("with an empty signature", &forger.with_signature("")?)
}

fn wrong(forger: &Forger<'_>) -> Verdict {
    let (signature, by_forger) = (forger.signature()?, forger.with_other_secret());
    forger.refused("signed with another secret", &by_forger)?;
    for other in DIRECTIONS.map(|direction| forger.suite.signing(direction)) {
        if other.secret != forger.signing.secret {
            let what = format!("signed with the secret that is not for a {}", forger.direction);
            forger.refused(&what, &forger.signed(other))?;
        }
    }
    let start = &signature[..signature.len() / 8 * 4];
    forger.refused("with half of its signature", &forger.with_signature(start)?)?;
    let zeros = "0".repeat(signature.len());
    forger.refused("with a signature of zeros", &forger.with_signature(&zeros)?)?;
    let shown = format!("{:?}", read(forger.provider, &by_forger));
    ensure(!shown.contains(signature), || format!("the error gives the right signature: {shown}"))
}

fn stale(forger: &Forger<'_>) -> Verdict {
    let never = Stop::Skipped("the gateway's signatures do not expire");
    let Some(window) = forger.suite.profile.callback_window else { return Err(never) };
    let age = u32::try_from(window.as_secs().saturating_mul(2)).unwrap_or(u32::MAX);
    let timestamp = forger.signing.timestamp - i64::from(age);
    let old = forger.signed(Signing { timestamp, ..forger.signing.clone() });
    if old == forger.genuine {
        return Err(never);
    }
    forger.refused(&format!("signed {age} s ago"), &old)
}
