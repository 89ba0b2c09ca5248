//! Seeded properties of the rules. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` explore further.

use std::collections::BTreeMap;
use std::sync::Arc;

use payloom_core::{
    Acknowledgement, Attribution, AttributionChange, Callback, CallbackRequest, Capabilities,
    Decimal, Direction, Money, PaymentProvider, Providers, Status,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::input::Source;
use super::*;
use crate::model::{EventKind, OrderStatus};
use crate::settings::Settings;
use crate::store::{from_json, to_json};
use crate::time::Millis;

const OURS: Origin<'_> = Origin { name: "ours", account: None };

fn config() -> ProptestConfig {
    let mut config = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(4);
    }
    config.cases = config.cases.max(2000);
    config
}

fn php(amount: u32) -> Money {
    Money::parse(&amount.to_string(), "PHP").unwrap()
}

/// What the order's own provider would say of an order of 100 PHP.
fn honest(direction: Direction, status: Status) -> Observation {
    Observation {
        provider_ref: Some("ref".to_owned()),
        amount: Some(php(100)),
        paid: (status == Status::Succeeded).then(|| php(100)),
        ..Observation::bare(OURS, direction, status)
    }
}

/// Only its name matters: the tests give the rules its answers themselves.
#[derive(Debug)]
struct Provider;

impl PaymentProvider for Provider {
    fn kind(&self) -> &'static str {
        "scripted"
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::new()
    }

    fn read_callback(&self, _: &CallbackRequest<'_>) -> payloom_core::Result<Callback> {
        unreachable!("the rules call no provider")
    }

    fn acknowledgement(&self) -> Acknowledgement {
        unreachable!("the rules call no provider")
    }
}

fn directory() -> Directory {
    Directory::new(&Providers::new().with_provider(OURS.name, Arc::new(Provider)).unwrap())
}

fn add(sums: &mut BTreeMap<String, Decimal>, money: Money) {
    *sums.entry(money.currency().as_str().to_owned()).or_default() += money.value();
}

/// One order, and the books that a shop would keep from its events and reports alone.
struct Books {
    state: State,
    now: Millis,
    settings: Settings,
    directory: Directory,
    /// What is credited, less refunds. `None` before a success and after a reversal.
    credit: Option<Decimal>,
    /// The sum of the movements, in each currency.
    moved: BTreeMap<String, Decimal>,
    sale: SaleBook,
    /// What the sink holds by its reports alone.
    at_sink: Option<Decimal>,
    report_ids: Vec<String>,
    refund_ids: Vec<String>,
}

impl Books {
    fn new(direction: Direction, queryable: bool) -> Self {
        let now = 1_800_000_000_000;
        let order = serde_json::json!({
            "order_id": "A", "provider": OURS.name, "provider_ref": "ref", "direction": direction,
            "amount": php(100), "status": "pending", "queryable": queryable, "revision": 0,
            "created_at": now, "updated_at": now, "changed_at": now,
        });
        let mut state: State = serde_json::from_value(order).unwrap();
        state.sale = (direction == Direction::Payment).then(SaleRef::default);
        Self {
            state,
            now,
            settings: Settings::default(),
            directory: directory(),
            credit: None,
            moved: BTreeMap::new(),
            sale: SaleBook::default(),
            at_sink: None,
            report_ids: Vec::new(),
            refund_ids: Vec::new(),
        }
    }

    /// Applies `input`, and checks what must hold whatever anyone says.
    fn apply(&mut self, input: Input) -> Vec<Effect> {
        let before = self.state.clone();
        let Ok(effects) = apply(&mut self.state, input, self.now, &self.settings, &self.directory)
        else {
            assert_eq!(self.state, before, "a refused input changed the order");
            return Vec::new();
        };
        for effect in &effects {
            match effect {
                Effect::Event(event) => self.enter(event),
                Effect::Sale(change) => self.report(change),
                Effect::History(Entry::Moved { amount, .. }, _) => add(&mut self.moved, *amount),
                _ => {}
            }
        }
        let credited = self.state.status == OrderStatus::Succeeded;
        assert_eq!(self.credit, credited.then(|| self.state.remaining().value()));
        assert!(self.at_sink <= self.credit, "the sink holds more than the shop kept");
        self.check_movements();
        effects
    }

    fn command(&mut self, command: Command) -> Vec<Effect> {
        self.apply(Input::Decided(command, Decision { by: None, reason: Some("why".to_owned()) }))
    }

    /// They add up to what is credited and what is not.
    fn check_movements(&self) {
        let (state, mut rest) = (&self.state, self.moved.clone());
        let is_paid = state.status == OrderStatus::Succeeded || state.received.is_some();
        for sum in is_paid.then(|| state.remaining()).into_iter().chain(state.surplus) {
            add(&mut rest, if state.is_payout() { sum } else { books::negated(sum) });
        }
        assert!(rest.values().all(Decimal::is_zero), "movements differ from the books by {rest:?}");
    }

    fn report(&mut self, change: &SaleChange) {
        for outcome in self.sale.apply(("A", "A"), change, Attribution::new).unwrap() {
            let SaleOutcome::Report(_, report) = outcome else { continue };
            self.at_sink = match (report.change(), self.at_sink) {
                (AttributionChange::Paid { amount, .. }, None) => Some(amount.value()),
                (AttributionChange::Paid { .. }, Some(_)) | (_, None) => {
                    panic!("{report:?} is out of turn")
                }
                (AttributionChange::Refunded { amount, .. }, Some(held)) => {
                    Some(held - amount.value())
                }
                (_, Some(_)) => None,
            };
            let id = report.event_id().to_owned();
            assert!(!self.report_ids.contains(&id), "the sink would take {report:?} for a repeat");
            self.report_ids.push(id);
        }
    }

    fn enter(&mut self, event: &NewEvent) {
        let amount = event.amount.value();
        match event.kind {
            EventKind::PaymentSucceeded | EventKind::PayoutSucceeded => {
                assert_eq!(self.credit.replace(amount), None, "credited twice");
            }
            EventKind::Reversed => assert_eq!(self.credit.take(), Some(amount)),
            EventKind::Refunded => {
                let left = self.credit.expect("only a credit can be refunded") - amount;
                assert!(left >= Decimal::ZERO, "refunded more than was paid");
                self.credit = Some(left);
                let id = event.refund_id.clone().unwrap();
                assert!(!self.refund_ids.contains(&id), "refund {id} counted twice");
                self.refund_ids.push(id);
            }
            EventKind::RefundFailed => {
                self.credit = Some(self.credit.expect("only a credit has refunds") + amount);
                self.refund_ids.retain(|id| Some(id) != event.refund_id.as_ref());
            }
            EventKind::AmountCorrected => {
                self.credit = Some(self.credit.expect("only a credit is corrected") + amount);
            }
            EventKind::PaymentFailed | EventKind::PayoutFailed | EventKind::PaymentExpired => {
                assert_eq!(self.credit, None, "a credited order failed");
            }
            _ => {}
        }
    }

    /// A poll that begins when the order is due, and is answered at once.
    fn poll(&mut self, answer: Answer) {
        let Some(due) = next_poll(&self.state, &self.settings, self.now) else { return };
        self.now = self.now.max(due);
        self.apply(Input::Queried(Query::begin(&self.state, self.now), answer));
        let next = next_poll(&self.state, &self.settings, self.now);
        assert!(next.is_none_or(|next| next > self.now), "a worker would spin");
    }
}

fn credited(effects: &[Effect]) -> Option<Money> {
    use EventKind::{PaymentSucceeded, PayoutSucceeded};
    effects.iter().find_map(|effect| match effect {
        Effect::Event(event) if matches!(event.kind, PaymentSucceeded | PayoutSucceeded) => {
            Some(event.amount)
        }
        _ => None,
    })
}

fn direction() -> impl Strategy<Value = Direction> {
    select(&[Direction::Payment, Direction::Payout][..])
}

fn status() -> impl Strategy<Value = Status> {
    use Status::*;
    select(&[Pending, Processing, Disputed, Unknown, Failed, Cancelled, Succeeded, Succeeded][..])
}

/// A claim, as its status and the number of the one thing that is wrong with it, if any.
#[derive(Clone, Copy, Debug)]
struct Said(Status, u8);

impl Said {
    fn claim(self, direction: Direction) -> Observation {
        let mut claim = honest(direction, self.0);
        match self.1 {
            0 => claim.provider = "theirs".to_owned(),
            1 if direction == Direction::Payment => claim.direction = Direction::Payout,
            1 => claim.direction = Direction::Payment,
            2 => claim.provider_ref = Some("other".to_owned()),
            3 => claim.paid = Money::parse("100", "CNY").ok(),
            4 => claim.amount = Some(php(10)),
            5 => claim.paid = Some(php(90)),
            6 => claim.paid = Some(php(110)),
            // These two only leave something out.
            7 => claim.paid = None,
            8 => (claim.amount, claim.paid) = (None, None),
            _ => {}
        }
        claim
    }

    fn is_true_success(self) -> bool {
        self.0 == Status::Succeeded && self.1 >= 7
    }
}

#[derive(Clone, Debug)]
enum Noise {
    Callback(Said),
    BeginQuery,
    Answer(Index, Option<Said>),
    Poll(Option<Said>),
    Refund { number: u8, amount: u32, by_shop: bool },
    Decide(Index, bool),
    Settle(bool),
    Reverse,
    UndoMark,
    UndoRefund(u8),
    Hint,
    TakeBack(bool),
    Wait(i64),
    Prune,
}

fn noise() -> impl Strategy<Value = Noise> {
    let said = || (status(), 0..24_u8).prop_map(|(status, fault)| Said(status, fault));
    let answer = move || proptest::option::weighted(0.9, said());
    let refund = (0..3_u8, select(&[20, 50, 100][..]), any::<bool>());
    prop_oneof![
        8 => said().prop_map(Noise::Callback),
        3 => Just(Noise::BeginQuery),
        3 => (any::<Index>(), answer()).prop_map(|(which, said)| Noise::Answer(which, said)),
        4 => answer().prop_map(Noise::Poll),
        3 => refund.prop_map(|(number, amount, by_shop)| Noise::Refund { number, amount, by_shop }),
        3 => any::<(Index, bool)>().prop_map(|(which, accept)| Noise::Decide(which, accept)),
        1 => any::<bool>().prop_map(Noise::Settle),
        1 => any::<bool>().prop_map(Noise::TakeBack),
        1 => (0..200_000_000_i64).prop_map(Noise::Wait),
        1 => Just(Noise::Reverse),
        1 => Just(Noise::UndoMark),
        1 => (0..3_u8).prop_map(Noise::UndoRefund),
        1 => Just(Noise::Hint),
        1 => Just(Noise::Prune),
    ]
}

fn hear_noise(direction: Direction, queryable: bool, noise: Vec<Noise>) {
    let (mut books, mut queries) = (Books::new(direction, queryable), Vec::new());
    let answer = |said: Option<Said>| {
        said.map_or(Answer::NotFound, |said| Answer::Found(Box::new(said.claim(direction))))
    };
    // Once a person has accepted something, the order is no longer the one that was made.
    let mut as_ordered = true;
    for noise in noise {
        let (input, said) = match noise {
            Noise::Callback(said) => (Input::Callback(said.claim(direction)), Some(said)),
            Noise::Answer(which, said) if !queries.is_empty() => {
                (Input::Queried(*which.get(&queries), answer(said)), said)
            }
            Noise::Refund { number, amount, by_shop } => {
                let id = format!("R{number}");
                let recorded = RefundObservation::by_shop(&id, php(amount));
                if by_shop {
                    (Input::Decided(Command::RecordRefund(recorded), Decision::default()), None)
                } else {
                    let told = RefundObservation {
                        provider: Some(OURS.name.to_owned()),
                        refund_id: None,
                        provider_ref: Some(id),
                        failed: number == 2 && amount == 20,
                        ..recorded
                    };
                    (Input::Refund(told, Source::Callback, None), None)
                }
            }
            other => {
                match other {
                    Noise::BeginQuery if queryable => {
                        queries.push(Query::begin(&books.state, books.now));
                    }
                    Noise::Poll(said) if queryable => books.poll(answer(said)),
                    Noise::Poll(_) => books.poll(Answer::None),
                    Noise::Decide(which, accept) => {
                        as_ordered &= !accept;
                        let number = which.index(books.state.reviews.len().max(1));
                        books.command(Command::Review { number, accept });
                    }
                    Noise::Settle(true) => drop(books.command(Command::MarkSucceeded)),
                    Noise::Settle(false) => {
                        books.command(Command::MarkFailed { force: true });
                    }
                    Noise::Reverse => drop(books.command(Command::MarkReversed)),
                    Noise::UndoMark => drop(books.command(Command::UndoMark)),
                    Noise::UndoRefund(number) => {
                        books.command(Command::UndoRefund(format!("R{number}")));
                    }
                    Noise::Hint => drop(books.apply(Input::Hint)),
                    Noise::TakeBack(true) => drop(books.command(Command::CancelSale)),
                    Noise::TakeBack(false) => drop(books.command(Command::DeclineSale)),
                    Noise::Wait(millis) => books.now += millis,
                    Noise::Prune => books.state.forget_text(),
                    _ => {}
                }
                continue;
            }
        };
        let refunded = books.state.refunded.map_or(Decimal::ZERO, |sum| sum.value());
        if let Some(amount) = credited(&books.apply(input.clone())).filter(|_| as_ordered) {
            assert!(said.is_some_and(Said::is_true_success), "credited on {said:?}");
            assert_eq!(amount, Money::new(php(100).value() - refunded, php(0).currency()));
        }
        // History is an effect too. A second answer may be the one that settles a doubt.
        if !matches!(input, Input::Queried(..)) {
            assert_eq!(books.apply(input), [], "a repeat had an effect");
        }
    }
    assert_eq!(from_json::<State>(&to_json(&books.state).unwrap()).unwrap(), books.state);
}

/// What an honest provider and a bad network do.
#[derive(Clone, Debug)]
enum Traffic {
    Change(Status),
    /// Any callback that was ever sent arrives, perhaps again.
    Deliver(Index),
    BeginQuery,
    Answer(Index),
}

fn traffic() -> impl Strategy<Value = Traffic> {
    prop_oneof![
        status().prop_map(Traffic::Change),
        any::<Index>().prop_map(Traffic::Deliver),
        Just(Traffic::BeginQuery),
        any::<Index>().prop_map(Traffic::Answer),
    ]
}

fn follow_traffic(direction: Direction, traffic: Vec<Traffic>, end: Status) {
    let (mut books, mut queries) = (Books::new(direction, true), Vec::new());
    let mut history = vec![Status::Pending];
    let found = |status| Answer::Found(Box::new(honest(direction, status)));
    let mut last = None;
    let mut traffic = traffic.into_iter().map(Some).collect::<Vec<_>>();
    // The order ends halfway, and its last callback arrives, so old news goes on coming after it.
    traffic.insert(traffic.len() / 2, None);
    for step in traffic {
        books.now += 1000;
        let truth = history[history.len() - 1];
        match step {
            None => {
                history.push(end);
                last = Some(books.apply(Input::Callback(honest(direction, end))));
            }
            Some(Traffic::Change(status)) if last.is_none() => history.push(status),
            Some(Traffic::Deliver(which)) => {
                books.apply(Input::Callback(honest(direction, *which.get(&history))));
            }
            Some(Traffic::BeginQuery) => {
                queries.push((Query::begin(&books.state, books.now), truth));
            }
            Some(Traffic::Answer(which)) if !queries.is_empty() => {
                let (query, then) = queries.remove(which.index(queries.len()));
                books.apply(Input::Queried(query, found(then)));
            }
            _ => {}
        }
        assert!(books.credit.is_none() || history.contains(&Status::Succeeded));
    }
    // Only the polls that the rules themselves ask for.
    let limit = books.now + 2 * books.settings.stale_after.as_millis() as Millis;
    for _ in 0..3 {
        books.poll(found(end));
    }
    while books.state.doubt.is_some() && !books.state.in_review() {
        assert!(books.now < limit, "honest answers left it in doubt: {:?}", books.state);
        let before = books.now;
        books.poll(found(end));
        assert!(books.now > before, "nobody would ask again: {:?}", books.state);
    }
    let paid = end == Status::Succeeded;
    let with_a_person = direction == Direction::Payout && books.state.in_review();
    assert!(books.credit.is_some() == paid || (paid && with_a_person), "{:?}", books.state);

    let settled = books.state.doubt.is_none();
    let mut again =
        || books.apply(Input::Queried(Query::begin(&books.state, books.now), found(end)));
    again();
    assert!(!settled || again().is_empty(), "an answer that said nothing new had an effect");
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn order_is_credited_once_between_reversals_and_never_for_a_wrong_amount(
        direction in direction(),
        queryable in any::<bool>(),
        noise in vec(noise(), 0..40),
    ) {
        hear_noise(direction, queryable, noise);
    }

    #[test]
    fn books_end_equal_to_the_providers_in_any_order_of_news(
        direction in direction(),
        traffic in vec(traffic(), 0..30),
        end in select(&[Status::Succeeded, Status::Failed, Status::Cancelled][..]),
    ) {
        follow_traffic(direction, traffic, end);
    }
}
