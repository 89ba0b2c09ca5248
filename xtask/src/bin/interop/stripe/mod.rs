//! Checks against Stripe's own SDKs.

mod stand_in;

use xtask::{Result, sdk::Sdks};

pub(crate) fn run() -> Result {
    let sdks = Sdks::install_stripe()?;
    stand_in::serve("Node", &mut sdks.node("stripe/stand_in.mjs"))?;
    stand_in::serve("Python", &mut sdks.python("stripe/stand_in.py"))
}
