//! Things that go wrong on purpose: once, or at a standing rate.

use std::collections::HashMap;
use std::time::Duration;

use crate::error::{Error, Result};
use crate::providers::Provider;
use crate::records::FaultCounts;

/// One thing that goes wrong with a provider's next request or callback.
///
/// Hand it to [`Sandbox::inject`](crate::Sandbox::inject). Faults are used up in the order they
/// were injected, one for each request or callback. Their delays are in real time.
///
/// ```
/// # use payloom_sandbox::{Fault, Sandbox};
/// # fn arm(sandbox: &Sandbox) -> Result<(), payloom_sandbox::Error> {
/// sandbox.inject("wallets", Fault::lose_reply().on("payout/create"))?;
/// sandbox.inject("exchange", Fault::bad_gateway().after_applying().times(2))?;
/// sandbox.inject("oc", Fault::repeat_callback())?;
/// # Ok(())
/// # }
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Fault {
    effect: Effect,
    endpoint: Option<String>,
    times: u32,
    after_applying: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Effect {
    Request(RequestFault),
    Callback(CallbackFault),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum RequestFault {
    Hangup,
    Delay(Duration),
    RateLimited(u64),
    Conflict,
    BadGateway,
    Reply(u16, String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum CallbackFault {
    Drop,
    Repeat,
    Delay(Duration),
    Reorder,
}

impl Fault {
    fn new(effect: Effect) -> Self {
        Self { effect, endpoint: None, times: 1, after_applying: false }
    }

    /// Applies the request, then closes the connection without a reply.
    pub fn lose_reply() -> Self {
        Self::lose_request().after_applying()
    }

    /// Closes the connection without applying the request.
    pub fn lose_request() -> Self {
        Self::new(Effect::Request(RequestFault::Hangup))
    }

    /// Applies the request at once, and holds the reply back.
    pub fn delay_reply(delay: Duration) -> Self {
        Self::delay_request(delay).after_applying()
    }

    /// Holds the request back, then applies it even if its sender has given up.
    pub fn delay_request(delay: Duration) -> Self {
        Self::new(Effect::Request(RequestFault::Delay(delay)))
    }

    /// Answers 429 with `Retry-After`, rounded up to whole seconds.
    pub fn rate_limited(retry_after: Duration) -> Self {
        let seconds = retry_after.as_secs().saturating_add((retry_after.subsec_nanos() > 0).into());
        Self::new(Effect::Request(RequestFault::RateLimited(seconds)))
    }

    /// Answers 409.
    pub fn conflict() -> Self {
        Self::new(Effect::Request(RequestFault::Conflict))
    }

    /// Answers 502 with an HTML page, as a proxy would.
    pub fn bad_gateway() -> Self {
        Self::new(Effect::Request(RequestFault::BadGateway))
    }

    /// Answers with this status and body, labelled as JSON: any error code you want to test.
    pub fn reply(status: u16, body: &str) -> Self {
        Self::new(Effect::Request(RequestFault::Reply(status, body.to_owned())))
    }

    /// Never sends the next callback, and does not retry it.
    pub fn drop_callback() -> Self {
        Self::new(Effect::Callback(CallbackFault::Drop))
    }

    /// Delivers the next callback twice, as if its acknowledgement had been lost.
    pub fn repeat_callback() -> Self {
        Self::new(Effect::Callback(CallbackFault::Repeat))
    }

    /// Holds the next callback back. Later ones overtake it.
    pub fn delay_callback(delay: Duration) -> Self {
        Self::new(Effect::Callback(CallbackFault::Delay(delay)))
    }

    /// Holds the next callback until the provider has sent another.
    pub fn reorder_callback() -> Self {
        Self::new(Effect::Callback(CallbackFault::Reorder))
    }

    /// Waits for a request to this endpoint, named by the end of its path: `payout/create`,
    /// `sell/up`, `conversions/partial`.
    pub fn on(mut self, endpoint: &str) -> Self {
        self.endpoint = Some(endpoint.to_owned());
        self
    }

    /// Strikes this many times. The default is once.
    pub fn times(mut self, times: u32) -> Self {
        self.times = times;
        self
    }

    /// Applies the request before the fault answers it, so that the answer misleads.
    pub fn after_applying(mut self) -> Self {
        self.after_applying = true;
        self
    }
}

/// Standing rates of faults at every provider, drawn from the sandbox's seed.
///
/// Each rate is a share from 0 to 1. A callback meets at most one fault, so the three callback
/// rates add up to at most 1.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[must_use]
pub struct Chaos {
    lost_replies: f64,
    dropped_callbacks: f64,
    repeated_callbacks: f64,
    delayed_callbacks: f64,
    longest_delay: Duration,
}

impl Chaos {
    /// No faults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The share of requests that are applied and get no reply.
    pub fn lost_replies(mut self, share: f64) -> Self {
        self.lost_replies = share;
        self
    }

    /// The share of callbacks that are never sent.
    pub fn dropped_callbacks(mut self, share: f64) -> Self {
        self.dropped_callbacks = share;
        self
    }

    /// The share of callbacks that are delivered twice.
    pub fn repeated_callbacks(mut self, share: f64) -> Self {
        self.repeated_callbacks = share;
        self
    }

    /// The share of callbacks held back for a random time up to `longest`, which reorders them.
    pub fn delayed_callbacks(mut self, share: f64, longest: Duration) -> Self {
        self.delayed_callbacks = share;
        self.longest_delay = longest;
        self
    }

    fn check(&self) -> Result<()> {
        let callbacks = self.dropped_callbacks + self.repeated_callbacks + self.delayed_callbacks;
        for (name, share) in [
            ("lost_replies", self.lost_replies),
            ("dropped_callbacks", self.dropped_callbacks),
            ("repeated_callbacks", self.repeated_callbacks),
            ("delayed_callbacks", self.delayed_callbacks),
        ] {
            if !(0.0..=1.0).contains(&share) {
                return Err(Error::invalid(format!("{name} must be from 0 to 1, not {share}")));
            }
        }
        if callbacks > 1.0 + 1e-9 {
            return Err(Error::invalid("the three callback rates add up to more than 1"));
        }
        Ok(())
    }
}

#[derive(Debug)]
pub(crate) struct Faults {
    pub counts: FaultCounts,
    armed: HashMap<Provider, Vec<Fault>>,
    chaos: Chaos,
    // Two streams, so that the number of polls does not change which callbacks are hit.
    reply_dice: fastrand::Rng,
    callback_dice: fastrand::Rng,
}

impl Faults {
    pub(crate) fn new(seed: u64) -> Self {
        let mut reply_dice = fastrand::Rng::with_seed(seed);
        let callback_dice = reply_dice.fork();
        let counts = FaultCounts::default();
        Self { counts, armed: HashMap::new(), chaos: Chaos::new(), reply_dice, callback_dice }
    }

    pub(crate) fn set_chaos(&mut self, chaos: Chaos) -> Result<()> {
        chaos.check()?;
        self.chaos = chaos;
        Ok(())
    }

    pub(crate) fn clear(&mut self) {
        self.armed.clear();
        self.chaos = Chaos::new();
    }

    /// Refuses a fault that could never strike, since a test would pass without it.
    pub(crate) fn arm(&mut self, provider: Provider, mut fault: Fault) -> Result<()> {
        match fault.effect {
            Effect::Request(_) if provider == Provider::Oc => {
                return Err(Error::unsupported("oc takes no requests, only callback faults"));
            }
            Effect::Callback(_) if provider == Provider::Creators => {
                return Err(Error::unsupported("creators sends no callbacks"));
            }
            Effect::Callback(_) if fault.endpoint.is_some() || fault.after_applying => {
                return Err(Error::invalid(
                    "a callback fault has no endpoint, and applies nothing",
                ));
            }
            Effect::Request(RequestFault::Reply(status, _)) if !(200..600).contains(&status) => {
                return Err(Error::invalid(format!("status must be 200 to 599, not {status}")));
            }
            _ if fault.times == 0 => return Err(Error::invalid("times must be at least 1")),
            _ => {}
        }
        if let Some(endpoint) = &mut fault.endpoint {
            *endpoint = provider.endpoint(endpoint)?.to_owned();
        }
        self.armed.entry(provider).or_default().push(fault);
        Ok(())
    }

    fn take<T>(&mut self, provider: Provider, pick: impl Fn(&Fault) -> Option<T>) -> Option<T> {
        let armed = self.armed.get_mut(&provider)?;
        let (at, picked) = armed.iter().enumerate().find_map(|(at, f)| Some((at, pick(f)?)))?;
        armed[at].times -= 1;
        if armed[at].times == 0 {
            let _used_up = armed.remove(at);
        }
        Some(picked)
    }

    /// The fault for this request, and whether the request is applied before it strikes.
    pub(crate) fn for_request(
        &mut self,
        provider: Provider,
        endpoint: &str,
    ) -> Option<(RequestFault, bool)> {
        self.counts.requests += 1;
        let fault = self.draw_for_request(provider, endpoint)?;
        *match fault {
            (RequestFault::Hangup, true) => &mut self.counts.lost_replies,
            (RequestFault::Hangup, false) => &mut self.counts.lost_requests,
            (RequestFault::Delay(_), true) => &mut self.counts.delayed_replies,
            (RequestFault::Delay(_), false) => &mut self.counts.delayed_requests,
            _ => &mut self.counts.replaced_replies,
        } += 1;
        Some(fault)
    }

    fn draw_for_request(
        &mut self,
        provider: Provider,
        endpoint: &str,
    ) -> Option<(RequestFault, bool)> {
        self.take(provider, |fault| match &fault.effect {
            Effect::Request(effect) if fault.endpoint.as_deref().is_none_or(|e| e == endpoint) => {
                Some((effect.clone(), fault.after_applying))
            }
            _ => None,
        })
        .or_else(|| {
            let lost = self.reply_dice.f64() < self.chaos.lost_replies;
            lost.then_some((RequestFault::Hangup, true))
        })
    }

    pub(crate) fn for_callback(&mut self, provider: Provider) -> Option<CallbackFault> {
        let fault = self.draw_for_callback(provider)?;
        *match fault {
            CallbackFault::Drop => &mut self.counts.dropped_callbacks,
            CallbackFault::Repeat => &mut self.counts.repeated_callbacks,
            CallbackFault::Delay(_) | CallbackFault::Reorder => &mut self.counts.delayed_callbacks,
        } += 1;
        Some(fault)
    }

    fn draw_for_callback(&mut self, provider: Provider) -> Option<CallbackFault> {
        self.take(provider, |fault| match fault.effect {
            Effect::Callback(effect) => Some(effect),
            Effect::Request(_) => None,
        })
        .or_else(|| {
            let chaos = self.chaos;
            let delay = chaos.longest_delay / 1000 * self.callback_dice.u32(..=1000);
            let mut roll = self.callback_dice.f64();
            [
                (chaos.dropped_callbacks, CallbackFault::Drop),
                (chaos.repeated_callbacks, CallbackFault::Repeat),
                (chaos.delayed_callbacks, CallbackFault::Delay(delay)),
            ]
            .into_iter()
            .find_map(|(share, fault)| {
                roll -= share;
                (roll < 0.0).then_some(fault)
            })
        })
    }
}
