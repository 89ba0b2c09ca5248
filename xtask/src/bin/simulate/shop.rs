//! The shop's processes, which use the ledger's public API alone.

use std::collections::BTreeMap;
use std::future::pending;
use std::sync::{Arc, Mutex};

use payloom_core::{
    Attribution, CallbackRequest, Clock, Direction, ErrorKind, Outcome, Payee, PaymentRequest,
    PayoutRequest, Providers,
};
use payloom_ledger::{Expectation, Ledger, OrderRecord, OrderStatus, Sale, Settings};
use tokio::task::JoinHandle;
use xtask::Result;

use crate::database::{Disk, Link};
use crate::payout_check::ACCOUNT;
use crate::provider::Gateway;
use crate::sink::Network;
use crate::truth::{About, Deal, Letter};
use crate::weather::Hazard;
use crate::world::{MINUTE, Shared, money, timestamp};

pub(crate) const CONSUMER: &str = "shipping";

/// How many times the consumer has been given each event.
pub(crate) type Handled = Arc<Mutex<BTreeMap<String, u32>>>;

/// The shop's configuration.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Setup {
    pub(crate) renamed: bool,
    pub(crate) other_account: bool,
    pub(crate) consumer_retired: bool,
}

impl Setup {
    pub(crate) fn names(self) -> [&'static str; 2] {
        if self.renamed { ["new-gateway", "new-network"] } else { ["gateway", "network"] }
    }

    /// Opens the ledger. No fault strikes one that is `direct`, but for the provider's own.
    pub(crate) async fn open(
        self,
        world: &Shared,
        disk: &Disk,
        direct: bool,
    ) -> Result<(Ledger, Arc<Link>)> {
        let link = disk.link(Some(world.clone()).filter(|_| !direct));
        let other_account = self.other_account;
        let gateway = Gateway { world: world.clone(), link: link.clone(), other_account, direct };
        let network = Network { world: world.clone(), link: link.clone() };
        let [provider, sink] = self.names();
        let mut providers = Providers::new()
            .with_provider(provider, Arc::new(gateway))?
            .with_sink(sink, Arc::new(network))?;
        let [old_provider, old_sink] = Self::default().names();
        if self.renamed {
            providers = providers.with_former_name(sink, old_sink)?;
            if !world.lock().weather.names_account {
                providers = providers.with_former_name(provider, old_provider)?;
            }
        }
        let mut settings = Settings::default();
        settings.reconcile_daily = world.lock().weather.reconciles_daily();
        let world = world.clone();
        let clock = Clock::from_fn(move || {
            world.with(|world| timestamp(world.now() + if direct { 0 } else { world.skew }))
        });
        Ok((
            Ledger::builder(providers)
                .settings(settings)
                .clock(clock)
                .open_simulated(link.clone())
                .await?,
            link,
        ))
    }
}

/// It dies with this value.
pub(crate) struct Process {
    pub(crate) link: Arc<Link>,
    pub(crate) ledger: Ledger,
    setup: Setup,
    pub(crate) world: Shared,
    workers: JoinHandle<payloom_core::Result<()>>,
}

impl Drop for Process {
    fn drop(&mut self) {
        self.link.kill();
        self.workers.abort();
    }
}

impl Process {
    pub(crate) async fn start(
        setup: Setup,
        world: &Shared,
        disk: &Disk,
        handled: &Handled,
    ) -> Result<Self> {
        let (ledger, link) = setup.open(world, disk, false).await?;
        let (mut workers, handled) = (ledger.workers(), Arc::clone(handled));
        if !setup.consumer_retired {
            workers = workers.consumer(CONSUMER, async move |event| {
                let mut handled = handled.lock().map_err(|_| "poisoned")?;
                *handled.entry(event.key).or_default() += 1;
                Ok(())
            });
        }
        let workers = tokio::spawn(workers.run(pending::<()>()));
        Ok(Self { link, ledger, setup, world: world.clone(), workers })
    }

    /// Creates or expects an order, perhaps again.
    pub(crate) fn place(&self, number: usize) {
        let (ledger, link, world) = (self.ledger.clone(), self.link.clone(), self.world.clone());
        let (names, before) = (self.setup.names(), world.lock().deals[number].clone());
        world.lock().deals[number].calls += 1;
        tokio::spawn(async move {
            let (creates, began) = world.with(|world| (world.weather.has_query(), world.now()));
            let result = place(&ledger, names, &before, creates).await;
            if !link.is_alive() {
                return;
            }
            let (mut world, id) = (world.lock(), &before.id);
            let error = result.as_ref().err();
            world.tell(match &result {
                Ok(order) => format!("the shop places {id}, which is {}", order.status),
                Err(error) => {
                    format!("the shop places {id}: {:?}", (error.kind(), error.outcome()))
                }
            });
            let in_time = world.now() < began + MINUTE;
            let deal = &mut world.deals[number];
            let replied = in_time && error.is_none_or(|error| error.kind() == ErrorKind::Conflict);
            deal.first_reply_stored |= replied && (before.calls, deal.calls) == (0, 1);
            let refused = error.is_some_and(|error| {
                error.outcome() == Outcome::NotApplied && error.kind() != ErrorKind::Conflict
            });
            let payout = creates && deal.direction == Direction::Payout;
            let misled = refused && payout && deal.may_be_paid() && !deal.restored;
            let detail = format_args!("{id} was called not applied, and the provider has it");
            world.require(!misled, "failed_payout_is_unpaid", detail);
        });
    }

    /// Takes a callback. The provider sends it again unless it is acknowledged.
    pub(crate) fn receive(&self, letter: Letter) -> Result {
        let (ledger, world, [name, _]) =
            (self.ledger.clone(), self.world.clone(), self.setup.names());
        let body = world.lock().write(letter)?;
        tokio::spawn(async move {
            let request = CallbackRequest::from_pairs([("host", "shop")], body.as_bytes());
            let before = given_up(&ledger, &world, letter).await;
            let received = ledger.receive(name, &request).await;
            let given_up = given_up(&ledger, &world, letter).await.filter(|&it| before == Some(it));
            let acknowledged = received.is_ok();
            let mut world = world.lock();
            let deal = &world.deals[letter.deal];
            let what = match letter.about {
                About::Stage(stage) => format!("{} ({stage})", deal.stages[stage].status),
                About::Refund(refund, stage) => {
                    format!("refunded ({refund}): {}", deal.refunds[refund].life[stage].status)
                }
                About::Second(stage) => format!("{} a second time", deal.second[stage].status),
                About::Check(claim) => format!("to be checked ({claim:?})"),
                About::Nothing => "changed, falsely".to_owned(),
            };
            let odd = if letter.odd { ", in odd words" } else { "" };
            let fate = if acknowledged { "" } else { ", and is not acknowledged" };
            let line = format!("a callback says {} is {what}{odd}{fate}", deal.id);
            world.tell(line);
            match (received, letter.about) {
                (Ok(received), About::Check(claim)) => {
                    world.checked(letter.deal, claim, received.acknowledgement.body(), given_up);
                }
                (Ok(_), _) => {
                    let now = world.now();
                    world.told(letter, now);
                }
                (Err(_), _) => {}
            }
            if !acknowledged || world.strikes(Hazard::UnrulyCallbacks, 30) {
                world.mail.push(letter);
            }
        });
        Ok(())
    }
}

/// Whether the shop's books say that the payout in a check will not be paid.
async fn given_up(ledger: &Ledger, world: &Shared, letter: Letter) -> Option<bool> {
    use OrderStatus::{Failed, Refused, Reversed};
    let About::Check(_) = letter.about else { return None };
    let id = world.lock().deals[letter.deal].id.clone();
    Some(matches!(ledger.order(&id).await.ok()??.status, Refused | Failed | Reversed))
}

async fn place(
    ledger: &Ledger,
    [provider, sink]: [&str; 2],
    deal: &Deal,
    creates: bool,
) -> payloom_core::Result<OrderRecord> {
    let (id, amount) = (&deal.id, money(deal.amount));
    let click = Attribution::new().with_click_id("click");
    let sale = deal.sale.as_ref().map(|sale| Sale::new(sink, click).with_order_id(sale));
    if !creates {
        let order = Expectation::new(deal.direction, id, amount)?;
        return ledger
            .expect(provider, &sale.into_iter().fold(order, Expectation::with_sale))
            .await;
    }
    if deal.direction == Direction::Payout {
        let request = PayoutRequest::new(id, amount, "bank", Payee::new(ACCOUNT))?;
        return ledger.create_payout(provider, &request).await;
    }
    let request = PaymentRequest::new(id, amount, "card")?;
    let request = if deal.manual { request.with_manual_capture() } else { request };
    match sale {
        Some(sale) => ledger.create_attributed_payment(provider, &request, &sale).await,
        None => ledger.create_payment(provider, &request).await,
    }
}
