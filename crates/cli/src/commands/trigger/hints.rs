//! What to run after a step, and after a refusal.

use payloom::{Direction, Timestamp};
use serde::Deserialize;

use super::{
    controls::{self, Answer},
    request::{Args, Step, Target},
};
use crate::{
    failure::Failure,
    output::{Step as Hint, text::option},
    setup::Setup,
    values::SANDBOX_ADDR,
};

/// What the sandbox says about one of its providers.
#[derive(Deserialize)]
struct Profile {
    name: String,
    r#type: String,
    is_sink: bool,
    takes_orders: bool,
    payment_endpoint: Option<String>,
    payout_endpoint: Option<String>,
    currency: String,
    method: String,
}

pub(super) struct Hints<'a> {
    args: &'a Args,
    setup: &'a Setup,
    profile: Profile,
}

impl<'a> Hints<'a> {
    /// `None` if the sandbox has no such provider.
    pub(super) async fn new(args: &'a Args, setup: &'a Setup) -> Option<Self> {
        let name = args.name.as_ref()?;
        let all = controls::call(args.addr, &["providers"], None).await?.body;
        let mut all = Vec::<Profile>::deserialize(all).ok()?.into_iter();
        let profile = all.find(|one| one.name == *name || one.r#type == *name)?;
        Some(Self { args, setup, profile })
    }

    /// `WORDS NAME --order ID`, and `--payout` if it is one.
    fn about(&self, words: &str, id: &str, direction: Direction) -> String {
        let payout = if direction == Direction::Payout { " --payout" } else { "" };
        format!("{words} {} {}{payout}", self.profile.name, option("--order", id))
    }

    fn trigger(&self, label: &str, words: &str) -> Hint {
        let addr = self.args.addr.to_string();
        let addr = if addr == SANDBOX_ADDR { String::new() } else { format!(" --addr {addr}") };
        self.setup.step(label, &format!("trigger {words}{addr}"))
    }

    /// The command that makes an order which this provider takes.
    fn make(&self, label: &str, id: &str, direction: Direction) -> Hint {
        let Profile { name, currency, method, .. } = &self.profile;
        let money = format!("--amount 100 --currency {currency}");
        if !self.profile.takes_orders {
            return self
                .trigger(label, &format!("{} {money}", self.about("create", id, direction)));
        }
        let order = format!("{name} {} {money} --method {method}", option("--order", id));
        let words = match direction {
            Direction::Payment => format!("pay {order}"),
            Direction::Payout => format!("payout {order} --account 0012345 --name Tester"),
        };
        self.setup.step(label, &words)
    }

    pub(super) fn after(&self, answer: &Answer) -> Vec<Hint> {
        let (args, direction) = (self.args, self.args.direction());
        let id = answer.text("order_id").or(args.order.clone()).unwrap_or_default();
        let about = |words| self.about(words, &id, direction);
        match (args.step, args.step.target()) {
            (Step::Create, _) => {
                let text = |key| answer.text(key).unwrap_or_default();
                let money = format!("--amount {} --currency {}", text("amount"), text("currency"));
                let expect = format!("{} {money}", about("expect"));
                vec![
                    self.setup.step("Tell the ledger to expect it:", &expect),
                    self.trigger("Then pay it:", &about("settle")),
                ]
            }
            (Step::Dispute, _) => {
                let resolve = format!("{} --ruling complete", about("resolve"));
                vec![
                    self.setup.step("See the dispute:", &about("status")),
                    self.trigger("End it with the ruling complete, cancel or dismiss:", &resolve),
                ]
            }
            (Step::ClaimPaid | Step::AwaitRelease, _) => {
                vec![self.trigger("No money has moved yet. To pay it:", &about("settle"))]
            }
            (_, Target::Order) => {
                let label = "See what the ledger made of it, once `listen` has heard:";
                vec![self.setup.step(label, &format!("orders {}", option("--order", &id)))]
            }
            (_, Target::Requests | Target::Callbacks) => {
                // The ledger outlives the sandbox, so a fixed id might be in use.
                let id = format!("T-{}", Timestamp::now().as_millisecond() % 1_000_000_000);
                let meet = self.create_that_meets_the_fault();
                let meet = meet.map(|direction| self.make("To meet it:", &id, direction));
                meet.into_iter().chain([self.trigger("To disarm it:", "clear-faults")]).collect()
            }
            (_, Target::Other) => Vec::new(),
        }
    }

    fn create_that_meets_the_fault(&self) -> Option<Direction> {
        let Profile { payment_endpoint, payout_endpoint, .. } = &self.profile;
        let on = self.args.on.as_deref().unwrap_or_default();
        [(Direction::Payment, payment_endpoint), (Direction::Payout, payout_endpoint)]
            .into_iter()
            .filter(|_| self.args.step.target() == Target::Requests)
            .find(|(_, endpoint)| endpoint.as_ref().is_some_and(|path| path.ends_with(on)))
            .map(|(direction, _)| direction)
    }

    /// Adds the way out, where the sandbox has no such order or cannot make one.
    pub(super) async fn explain(&self, failure: Failure, refusal: &Answer) -> Failure {
        let (args, direction) = (self.args, self.args.direction());
        let (Some(id), false) = (&args.order, self.profile.is_sink) else { return failure };
        match (args.step, refusal.text("error").as_deref()) {
            (Step::Create, Some("unsupported")) => {
                failure.with_step(self.make("To make it:", id, direction))
            }
            (_, Some("not_found")) if args.step.target() == Target::Order => {
                // What is missing may be only the refund.
                let own = [self.profile.name.clone(), format!("{direction}s"), id.clone()];
                if controls::call(args.addr, &own, None).await.is_some_and(|found| found.is_done) {
                    return failure;
                }
                let (other, advice) = match direction {
                    Direction::Payment => ("payouts", "It is a payout: add --payout."),
                    Direction::Payout => ("payments", "It is a payment: leave out --payout."),
                };
                match controls::call(args.addr, &[&self.profile.name, other, id], None).await {
                    Some(found) if found.is_done => failure.and(advice),
                    _ => failure
                        .and("The sandbox forgets its orders when it stops.")
                        .with_step(self.make("To make it:", id, direction)),
                }
            }
            _ => failure,
        }
    }
}
