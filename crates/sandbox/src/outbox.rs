//! Which callbacks are owed, in what order, and what became of each.

use std::collections::HashMap;
use std::time::Duration;

use tokio::sync::oneshot;
use url::{Host, Url};

use crate::callback::{Sender, SignedCallback, Topic};
use crate::error::{Error, ErrorKind, Result};
use crate::fault::CallbackFault;
use crate::order::Order;
use crate::providers::Provider;
use crate::records::{AttemptRecord, CallbackRecord, CallbackState};
use crate::world::{Job, World};

/// One callback for the courier.
#[derive(Debug)]
pub(crate) struct Delivery {
    /// Its place in the log.
    pub entry: usize,
    pub order: usize,
    pub provider: Provider,
    pub url: String,
    pub callback: SignedCallback,
    pub delay: Duration,
    /// Closes when the callback that must go first has been tried once.
    pub after: Option<oneshot::Receiver<()>>,
    /// Dropped after the first attempt, which lets the callbacks behind this one go.
    pub followers: Vec<oneshot::Sender<()>>,
}

#[derive(Debug, Default)]
pub(crate) struct Outbox {
    pub log: Vec<CallbackRecord>,
    pub pending: usize,
    /// The addresses that the exchange and oc keep in their consoles.
    addresses: HashMap<Provider, String>,
    by_order: HashMap<usize, Vec<usize>>,
    /// Per order, the end of its line of callbacks.
    last_in_line: HashMap<usize, oneshot::Receiver<()>>,
    /// Per provider, the callbacks that wait to be overtaken.
    held: HashMap<Provider, Vec<oneshot::Sender<()>>>,
}

impl Outbox {
    pub(crate) fn of_order(
        &self,
        index: usize,
    ) -> impl DoubleEndedIterator<Item = &CallbackRecord> {
        self.by_order.get(&index).into_iter().flatten().map(|&entry| &self.log[entry])
    }

    pub(crate) fn record(&mut self, sent: &Delivery, attempt: AttemptRecord, state: CallbackState) {
        let entry = sent.entry;
        let later = self.by_order.get(&sent.order).into_iter().flatten().filter(|&&at| at > entry);
        self.log[entry].overtaken = state == CallbackState::Acknowledged
            && later
                .map(|&at| &self.log[at])
                .any(|other| other.state == state && other.body != sent.callback.body);
        self.log[entry].attempts.push(attempt);
        self.log[entry].state = state;
        if state != CallbackState::Pending {
            self.pending -= 1;
        }
    }
}

/// Refuses an address that is not HTTP, or not on this machine unless `remote` allows that.
pub(crate) fn check_address(text: &str, remote: bool) -> Result<()> {
    let refuse = |why: &str| Error::invalid(format!("the callback address {text:?} {why}"));
    let url = Url::parse(text).map_err(|error| refuse(&format!("is not a URL: {error}")))?;
    if !matches!(url.scheme(), "http" | "https") {
        return Err(refuse("must start with http:// or https://"));
    }
    let loopback = match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    };
    if !loopback && !remote {
        return Err(refuse("is not loopback, and this sandbox does not allow remote callbacks"));
    }
    Ok(())
}

impl World {
    pub(crate) fn set_callback_url(&mut self, provider: Provider, url: &str) -> Result<()> {
        match provider {
            Provider::Wallets => Err(Error::unsupported(
                "wallets takes its callback address from each order's notify_url",
            )),
            Provider::Creators => Err(Error::unsupported("creators sends no callbacks")),
            Provider::Exchange | Provider::Oc => {
                check_address(url, self.settings.remote_callbacks)?;
                self.outbox.addresses.insert(provider, url.to_owned());
                Ok(())
            }
        }
    }

    pub(crate) fn callback_url<'a>(&'a self, order: &'a Order) -> Result<&'a str> {
        let console = self.outbox.addresses.get(&order.provider);
        let url = order.details.notify_url.as_ref().or(console);
        url.map(String::as_str).ok_or_else(|| {
            let name = order.provider.name();
            let message = format!("{name} has no callback address: aim its callbacks first");
            Error::new(ErrorKind::WrongState, message)
        })
    }

    pub(crate) fn sender<'a>(&'a self, order: &'a Order) -> Sender<'a> {
        Sender {
            url: self.callback_url(order).unwrap_or_default(),
            newer: self.is_newer(order.provider),
            forger: false,
        }
    }

    /// Queues the provider's callback, if it sends one and has somewhere to send it.
    pub(crate) fn announce(&mut self, index: usize, topic: &Topic) {
        let order = &self.orders[index];
        let (Ok(url), Some(callback)) =
            (self.callback_url(order), self.sender(order).write(order, topic))
        else {
            return;
        };
        let record = CallbackRecord {
            provider: order.provider.name().to_owned(),
            direction: order.direction,
            order_id: order.order_id.clone(),
            provider_ref: order.provider_ref.clone(),
            kind: match topic {
                Topic::State | Topic::Ruling(_) => order.direction.to_string(),
                Topic::Refund { .. } => "refund".to_owned(),
                Topic::Ticket { .. } => "ticket".to_owned(),
            },
            order_state: order.state,
            url: url.to_owned(),
            body: callback.body.clone(),
            state: CallbackState::Pending,
            attempts: Vec::new(),
            overtaken: false,
        };
        let fault = self.faults.for_callback(order.provider);
        if fault == Some(CallbackFault::Repeat) {
            self.queue(index, record.clone(), callback.clone(), None);
        }
        self.queue(index, record, callback, fault);
    }

    fn queue(
        &mut self,
        index: usize,
        mut record: CallbackRecord,
        callback: SignedCallback,
        fault: Option<CallbackFault>,
    ) {
        let provider = self.orders[index].provider;
        let outbox = &mut self.outbox;
        let mut delivery = Delivery {
            entry: outbox.log.len(),
            order: index,
            provider,
            url: record.url.clone(),
            callback,
            delay: Duration::ZERO,
            after: None,
            followers: Vec::new(),
        };
        outbox.by_order.entry(index).or_default().push(delivery.entry);
        let (tried, wait) = oneshot::channel();
        match fault {
            Some(CallbackFault::Drop) => {
                record.state = CallbackState::Dropped;
                outbox.log.push(record);
                return;
            }
            Some(CallbackFault::Delay(delay)) => delivery.delay = delay,
            Some(CallbackFault::Reorder) => {
                delivery.after = Some(wait);
                outbox.held.entry(provider).or_default().push(tried);
            }
            Some(CallbackFault::Repeat) | None => {
                delivery.after = outbox.last_in_line.insert(index, wait);
                delivery.followers = outbox.held.remove(&provider).unwrap_or_default();
                delivery.followers.push(tried);
            }
        }
        outbox.log.push(record);
        outbox.pending += 1;
        self.schedule(Job::Deliver(delivery));
    }
}

#[cfg(test)]
mod tests {
    use super::check_address;

    #[test]
    fn only_loopback_http_addresses_pass_by_default() {
        for url in ["http://127.0.0.1:1/a", "http://localhost/", "https://[::1]:1/"] {
            assert!(check_address(url, false).is_ok(), "{url}");
        }
        for url in [
            "https://shop.example/",
            "http://localhost.shop.example/",
            "http://127.0.0.1@shop.example/",
            "http://192.0.2.1/",
        ] {
            assert!(check_address(url, false).is_err(), "{url}");
            assert!(check_address(url, true).is_ok(), "{url}");
        }
        for url in ["ftp://127.0.0.1/", "127.0.0.1:80", ""] {
            assert!(check_address(url, true).is_err(), "{url}");
        }
    }
}
