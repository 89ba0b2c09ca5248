use std::fmt;

use http::HeaderMap;

use crate::{
    Direction, Error, ErrorKind, Event, Order, OrderQuery, PayoutCheck, Result,
    limits::CALLBACK_BYTES,
};

/// A callback as it arrived: its headers and the exact bytes of its body. Nothing in it is
/// trusted yet.
#[derive(Clone)]
pub struct CallbackRequest<'a> {
    headers: Headers<'a>,
    body: &'a [u8],
}

#[derive(Clone)]
enum Headers<'a> {
    Map(&'a HeaderMap),
    Pairs(Vec<(&'a str, &'a [u8])>),
}

impl<'a> CallbackRequest<'a> {
    /// A callback from a framework built on `http` 1, such as axum or hyper.
    pub fn new(headers: &'a HeaderMap, body: &'a [u8]) -> Self {
        Self { headers: Headers::Map(headers), body }
    }

    /// A callback from any framework, with its headers as names and values.
    ///
    /// ```
    /// use payloom_core::CallbackRequest;
    ///
    /// let request = CallbackRequest::from_pairs([("Oc-Signature", "5d41")], b"{}");
    /// assert_eq!(request.header("oc-signature")?, Some("5d41"));
    /// # Ok::<(), payloom_core::Error>(())
    /// ```
    pub fn from_pairs<'n: 'a, 'v: 'a, N, V>(
        headers: impl IntoIterator<Item = (&'n N, &'v V)>,
        body: &'a [u8],
    ) -> Self
    where
        N: AsRef<str> + ?Sized + 'n,
        V: AsRef<[u8]> + ?Sized + 'v,
    {
        let pairs = headers.into_iter().map(|(name, value)| (name.as_ref(), value.as_ref()));
        Self { headers: Headers::Pairs(pairs.collect()), body }
    }

    /// The body.
    ///
    /// # Errors
    /// `CallbackTooLarge` past [`CALLBACK_BYTES`].
    pub fn body(&self) -> Result<&'a [u8]> {
        if self.body.len() > CALLBACK_BYTES {
            let message =
                format!("the callback is over the limit of {} KiB", CALLBACK_BYTES / 1024);
            return Err(Error::new(ErrorKind::CallbackTooLarge, message));
        }
        Ok(self.body)
    }

    /// The header `name`, in any case.
    ///
    /// # Errors
    /// `InvalidCallback` when it is given twice or is not UTF-8.
    pub fn header(&self, name: &str) -> Result<Option<&'a str>> {
        let (first, second) = match &self.headers {
            Headers::Map(map) => {
                let mut values = map.get_all(name).into_iter().map(|value| value.as_bytes());
                (values.next(), values.next())
            }
            Headers::Pairs(pairs) => {
                let named = pairs.iter().filter(|(key, _)| key.eq_ignore_ascii_case(name));
                let mut values = named.map(|&(_, value)| value);
                (values.next(), values.next())
            }
        };
        if second.is_some() {
            return Err(Error::invalid_callback(name, "is given more than once"));
        }
        let text = first.map(str::from_utf8).transpose();
        text.map_err(|_| Error::invalid_callback(name, "is not UTF-8"))
    }
}

impl fmt::Debug for CallbackRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CallbackRequest").field("bytes", &self.body.len()).finish_non_exhaustive()
    }
}

/// What can be learned from a callback without calling the provider.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "the large variant is the usual one")]
pub enum Callback {
    /// The callback is signed, and this is what it says.
    Verified(Event),
    /// Only a query can say what happened. The callback is not signed, so anyone could have sent it,
    /// or it tells too little.
    Hint(Hint),
    /// The provider asks whether to make a payout. Send its answer, not the acknowledgement.
    PayoutCheck(PayoutCheck),
}

/// A callback that names an order worth querying, and carries no status.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Hint(OrderQuery);

impl Hint {
    /// A hint about the order `order_id`.
    ///
    /// # Errors
    /// `InvalidCallback` for an id that no request would have accepted.
    pub fn new(direction: Direction, order_id: impl Into<String>) -> Result<Self> {
        let query = OrderQuery::new(direction, order_id);
        query.map(Self).map_err(|error| Error::new(ErrorKind::InvalidCallback, error.message()))
    }

    /// Adds the provider's id that the callback claims.
    #[must_use]
    pub fn with_provider_ref(self, provider_ref: impl Into<String>) -> Self {
        Self(self.0.with_provider_ref(provider_ref))
    }

    /// The query that confirms or refutes the hint.
    pub fn query(&self) -> &OrderQuery {
        &self.0
    }

    /// Turns the answer to [`query`](Self::query) into an event.
    ///
    /// # Errors
    /// `UnverifiedCallback` when there is no such order, or its ids or direction differ from
    /// what the callback claimed.
    pub fn confirm(&self, found: Option<Order>) -> Result<Event> {
        let claimed = self.0.provider_ref();
        found
            .and_then(|order| self.0.check_reply(order).ok())
            .filter(|order| {
                [None, order.provider_ref.as_deref(), order.other_ref.as_deref()].contains(&claimed)
            })
            .map(Event::from)
            .ok_or_else(|| {
                let message = "the provider has no order like the one that the callback names";
                Error::new(ErrorKind::UnverifiedCallback, message)
            })
    }
}
