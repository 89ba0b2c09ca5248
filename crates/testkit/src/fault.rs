//! What can go wrong with a reply, and scripts that say when it does.

use std::fmt;

/// What happens to a reply on its way back, after the request has taken effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fault {
    Lost,
    Html(u16),
    Empty(u16),
    /// The connection closes halfway through the length that was declared.
    CutShort,
    /// Half of the body, declared as the whole.
    Half,
    /// A list, which serde would read as a struct's fields in order, such as a refusal's.
    List,
    /// The true reply, padded past the limit.
    Oversized {
        declared: bool,
    },
    Redirect(u16),
    /// The connection stays open, and nothing comes.
    Silent,
    /// The reply begins, and then a space comes every so often, for ever.
    Trickle,
}

pub(crate) const UNREADABLE: [Fault; 7] = [
    Fault::Html(200),
    Fault::Html(502),
    Fault::Empty(200),
    Fault::Empty(500),
    Fault::CutShort,
    Fault::Half,
    Fault::List,
];
pub(crate) const OVERSIZED: [Fault; 2] =
    [Fault::Oversized { declared: true }, Fault::Oversized { declared: false }];
pub(crate) const REDIRECTS: [Fault; 2] = [Fault::Redirect(302), Fault::Redirect(307)];

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lost => write!(f, "a closed connection"),
            Self::Html(status) => write!(f, "an HTML page with status {status}"),
            Self::Empty(status) => write!(f, "an empty body with status {status}"),
            Self::CutShort => write!(f, "a reply that breaks off"),
            Self::Half => write!(f, "half of a body"),
            Self::List => write!(f, "a JSON list with status 200"),
            Self::Oversized { declared: true } => write!(f, "a reply past the size limit"),
            Self::Oversized { .. } => write!(f, "a reply past the size limit, with no length"),
            Self::Silent => write!(f, "silence"),
            Self::Trickle => write!(f, "a reply that never ends"),
            Self::Redirect(status) => write!(f, "a {status} redirect"),
        }
    }
}

/// The part of a reply that is about something else than was asked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wrong {
    Order,
    Amount,
    Currency,
    Payee,
}

pub(crate) const WRONGS: [Wrong; 3] = [Wrong::Order, Wrong::Amount, Wrong::Currency];

impl fmt::Display for Wrong {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Order => "another order id",
            Self::Amount => "another amount",
            Self::Currency => "another currency",
            Self::Payee => "another payee",
        })
    }
}

/// How the gateway treats one request.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Step {
    #[default]
    Honest,
    Break(Fault),
    /// Applies nothing, and says so in words that echo the request.
    Refuse,
    /// Applies nothing, and gives the error code at this index.
    Code(usize),
    /// A query does not see the order yet.
    Lag,
    Misreport(Wrong),
    AddFields,
    NewStatus,
}

/// A step for the first request, and one for all the rest.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Script(pub(crate) Step, pub(crate) Step);

impl Script {
    pub(crate) fn always(step: Step) -> Self {
        Self(step, step)
    }

    pub(crate) fn advance(&mut self) -> Step {
        std::mem::replace(&mut self.0, self.1)
    }
}
