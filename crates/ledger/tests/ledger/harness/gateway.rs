//! A scripted provider. It keeps its own record of what really happened.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, Direction, Error,
    ErrorKind, Hint, MerchantAccount, Money, Order, OrderQuery, PaymentProvider, PaymentRequest,
    PayoutCheck, PayoutRequest, Result, StatementLine, StatementPage, StatementQuery, Status,
    async_trait,
};
use tokio::sync::watch;

pub(crate) const SECRET: &str = "sk-7f3a9c51e2d84b60";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Style {
    /// Signs its callbacks, and answers a repeated create with the first order.
    Signed,
    /// Sends hints, and makes a second order from a repeated create.
    Hinting,
    /// Only sends signed callbacks.
    CallbacksOnly,
}

/// What goes wrong with the next create.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    LoseReply,
    LoseRequest,
    Refuse,
    AskToWait(std::time::Duration),
}

/// Holds back whoever passes, while it is shut.
#[derive(Debug, Default)]
pub(crate) struct Gate {
    shut: watch::Sender<bool>,
    arrivals: AtomicUsize,
}

impl Gate {
    pub(crate) fn shut(&self) {
        self.shut.send_replace(true);
    }

    pub(crate) fn open(&self) {
        self.shut.send_replace(false);
    }

    pub(crate) fn arrivals(&self) -> usize {
        self.arrivals.load(SeqCst)
    }

    pub(crate) async fn pass(&self) {
        self.arrivals.fetch_add(1, SeqCst);
        self.shut.subscribe().wait_for(|shut| !shut).await.unwrap();
    }
}

#[derive(Debug)]
pub(crate) struct Gateway {
    style: Style,
    orders: Mutex<Vec<Order>>,
    lines: Mutex<Vec<StatementLine>>,
    periods: Mutex<Vec<String>>,
    faults: Mutex<VecDeque<Fault>>,
    failing: AtomicBool,
    next_query_error: Mutex<Option<Error>>,
    forgetful: AtomicBool,
    signatures: AtomicUsize,
    account: Option<MerchantAccount>,
    /// A reply is made before it waits at its gate, so it can be out of date when it arrives.
    pub(crate) creates: Gate,
    pub(crate) queries: Gate,
}

impl Gateway {
    pub(crate) fn new(style: Style) -> Arc<Self> {
        Self::with(style, None)
    }

    /// One that signs its callbacks, and names the merchant's account.
    pub(crate) fn at(merchant: &str, endpoint: &str) -> Arc<Self> {
        Self::with(Style::Signed, Some(MerchantAccount::new(merchant, endpoint)))
    }

    fn with(style: Style, account: Option<MerchantAccount>) -> Arc<Self> {
        let (creates, queries) = Default::default();
        Arc::new(Self {
            style,
            orders: Mutex::default(),
            lines: Mutex::default(),
            periods: Mutex::default(),
            faults: Mutex::default(),
            failing: AtomicBool::default(),
            next_query_error: Mutex::default(),
            forgetful: AtomicBool::default(),
            signatures: AtomicUsize::default(),
            account,
            creates,
            queries,
        })
    }

    pub(crate) fn inject(&self, fault: Fault) {
        self.faults.lock().unwrap().push_back(fault);
    }

    pub(crate) fn fail_queries(&self, failing: bool) {
        self.failing.store(failing, SeqCst);
    }

    pub(crate) fn fail_next_query(&self, error: Error) {
        *self.next_query_error.lock().unwrap() = Some(error);
    }

    /// Has every query say "not found".
    pub(crate) fn deny_orders(&self, denying: bool) {
        self.forgetful.store(denying, SeqCst);
    }

    /// Adds a line, which must have a time, to its statement.
    pub(crate) fn list(&self, line: StatementLine) {
        self.lines.lock().unwrap().push(line);
    }

    /// The periods of the statements that it has given.
    pub(crate) fn periods(&self) -> Vec<String> {
        self.periods.lock().unwrap().clone()
    }

    /// How many orders really exist under this id.
    pub(crate) fn made(&self, id: &str) -> usize {
        self.orders.lock().unwrap().iter().filter(|order| order.order_id == id).count()
    }

    pub(crate) fn make(&self, direction: Direction, id: &str, amount: Money) -> Order {
        let mut orders = self.orders.lock().unwrap();
        let first = orders.iter().find(|order| order.order_id == id);
        if let Some(first) = first.filter(|_| self.style == Style::Signed) {
            return first.clone();
        }
        let mut order = Order::new(direction, id, Status::Pending, "pending");
        order.provider_ref = Some(format!("ref-{}", orders.len() + 1));
        order.amount = Some(amount);
        orders.push(order.clone());
        order
    }

    /// Changes an order in silence, and returns what its callback would say.
    pub(crate) fn change(&self, id: &str, change: impl FnOnce(&mut Order)) -> Order {
        let mut orders = self.orders.lock().unwrap();
        let order = orders.iter_mut().rfind(|order| order.order_id == id).unwrap();
        change(order);
        order.raw_status = order.status.to_string();
        order.clone()
    }

    pub(crate) fn set(&self, id: &str, status: Status) -> Order {
        self.change(id, |order| order.status = status)
    }

    pub(crate) fn pay(&self, id: &str) -> Order {
        self.change(id, |order| {
            (order.status, order.paid_amount) = (Status::Succeeded, order.amount)
        })
    }

    pub(crate) fn pay_only(&self, id: &str, paid: Money) -> Order {
        self.change(id, |order| (order.status, order.paid_amount) = (Status::Succeeded, Some(paid)))
    }

    async fn create(&self, direction: Direction, id: &str, amount: Money) -> Result<Order> {
        let fault = self.faults.lock().unwrap().pop_front();
        let lost = Error::new(ErrorKind::Unavailable, "the connection closed");
        let reply = match fault {
            Some(Fault::Refuse) => Err(Error::new(ErrorKind::InsufficientBalance, "no funds")),
            Some(Fault::AskToWait(wait)) => Err(lost.with_retry_after(wait)),
            Some(Fault::LoseRequest) => Err(lost),
            Some(Fault::LoseReply) => {
                self.make(direction, id, amount);
                Err(lost)
            }
            None => {
                let found = self.style == Style::Signed && self.made(id) > 0;
                let mut order = self.make(direction, id, amount);
                order.found = found;
                let link = format!("https://pay.example/{id}");
                order.next_steps.link = (direction == Direction::Payment).then_some(link);
                Ok(order)
            }
        };
        self.creates.pass().await;
        reply
    }
}

#[async_trait]
impl PaymentProvider for Gateway {
    fn kind(&self) -> &'static str {
        "scripted"
    }

    fn merchant_account(&self) -> Option<MerchantAccount> {
        self.account.clone()
    }

    fn capabilities(&self) -> Capabilities {
        use Capability::*;
        let calls = Capabilities::new().with(Payments).with(Payouts).with(FindOrder);
        match self.style {
            Style::Signed => calls.with(SignedCallbacks).with(RepeatableCreates).with(Statement),
            Style::Hinting => calls.with(HintCallbacks),
            Style::CallbacksOnly => Capabilities::new().with(SignedCallbacks),
        }
    }

    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        self.create(Direction::Payment, request.order_id(), request.amount()).await
    }

    async fn create_payout(&self, request: &PayoutRequest) -> Result<Order> {
        if self.style == Style::Signed {
            let number = self.signatures.fetch_add(1, SeqCst) + 1;
            request.record_attempt(&format!("sig-{number}")).await?;
        }
        self.create(Direction::Payout, request.order_id(), request.amount()).await
    }

    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        let named = |order: &&Order| order.order_id == query.order_id();
        let found = self.orders.lock().unwrap().iter().rfind(named).cloned();
        self.queries.pass().await;
        self.next_query_error.lock().unwrap().take().map_or(Ok(()), Err)?;
        if self.failing.load(SeqCst) {
            return Err(Error::new(ErrorKind::Unavailable, "the provider is failing"));
        }
        Ok(found.filter(|_| !self.forgetful.load(SeqCst)))
    }

    /// A line to a page.
    async fn statement(&self, query: &StatementQuery) -> Result<StatementPage> {
        if self.failing.load(SeqCst) {
            return Err(Error::new(ErrorKind::Unavailable, "the provider is failing"));
        }
        let (start, end) = (query.start(), query.end());
        let page: usize = query.cursor().map_or(0, |cursor| cursor.parse().unwrap());
        self.periods.lock().unwrap().extend((page == 0).then(|| format!("{start} {end}")));
        let lines = self.lines.lock().unwrap();
        let line = lines.get(page).filter(|line| (start..end).contains(&line.time.unwrap()));
        let next = (page < lines.len()).then(|| (page + 1).to_string());
        Ok(StatementPage::new(Vec::from_iter(line.cloned()), next))
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        if request.header("check")?.is_some() {
            let claims = Vec::from_iter(str::from_utf8(request.body()?).unwrap().split(' '));
            let check = PayoutCheck::new(Acknowledgement::text("yes"), Acknowledgement::text("no"));
            return Ok(Callback::PayoutCheck(check.about(claims[0], claims[1], claims[2])));
        }
        if self.style == Style::Hinting {
            let id = String::from_utf8_lossy(request.body()?);
            return Hint::new(Direction::Payment, id).map(Callback::Hint);
        }
        if request.header("signature")? != Some(SECRET) {
            return Err(Error::new(ErrorKind::UnverifiedCallback, "the signature is wrong"));
        }
        Ok(Callback::Verified(serde_json::from_slice(request.body()?).unwrap()))
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("success")
    }
}
