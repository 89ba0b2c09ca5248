//! Which request or callback a fault strikes.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::model::fault::{CallbackFault, Chaos, Effect, Fault, RequestFault};
use crate::model::profile::{CallbackAddress, Profile};
use crate::model::records::FaultCounts;

#[derive(Debug)]
pub(crate) struct Faults {
    pub counts: FaultCounts,
    armed: HashMap<usize, Vec<Fault>>,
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
    pub(crate) fn arm(
        &mut self,
        provider: usize,
        profile: &Profile,
        mut fault: Fault,
    ) -> Result<()> {
        let name = profile.name;
        match fault.effect {
            Effect::Request(_) if profile.endpoints.is_empty() => {
                return Err(Error::unsupported(format!(
                    "{name} takes no requests, only callback faults"
                )));
            }
            Effect::Callback(_) if profile.callback_address == CallbackAddress::None => {
                return Err(Error::unsupported(format!("{name} sends no callbacks")));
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
            *endpoint = profile.endpoint(endpoint)?.to_owned();
        }
        self.armed.entry(provider).or_default().push(fault);
        Ok(())
    }

    fn take<T>(&mut self, provider: usize, pick: impl Fn(&Fault) -> Option<T>) -> Option<T> {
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
        provider: usize,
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
        provider: usize,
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

    pub(crate) fn for_callback(&mut self, provider: usize) -> Option<CallbackFault> {
        let fault = self.draw_for_callback(provider)?;
        *match fault {
            CallbackFault::Drop => &mut self.counts.dropped_callbacks,
            CallbackFault::Repeat => &mut self.counts.repeated_callbacks,
            CallbackFault::Delay(_) | CallbackFault::Reorder => &mut self.counts.delayed_callbacks,
        } += 1;
        Some(fault)
    }

    fn draw_for_callback(&mut self, provider: usize) -> Option<CallbackFault> {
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
