//! Checks our Stripe client and its stand-in against what others wrote.

mod harness;
mod localstripe;
mod openapi;
mod recorder;
mod stand_in;
mod tour;
mod webhooks;

use xtask::{
    Result,
    sdk::{PythonTools, Sdks},
};

pub(crate) fn run() -> Result {
    let sdks = Sdks::install_stripe()?;
    stand_in::serve("Node", &mut sdks.node("stripe/stand_in.mjs"))?;
    stand_in::serve("Python", &mut sdks.python("stripe/stand_in.py"))?;
    webhooks::exchange("Node", &mut sdks.node("stripe/webhooks.mjs"))?;
    webhooks::exchange("Python", &mut sdks.python("stripe/webhooks.py"))?;

    let (tools, runtime) = (PythonTools::install("stripe")?, tokio::runtime::Runtime::new()?);
    openapi::check(&runtime.block_on(tour::record())?, &mut tools.python("stripe/openapi.py"))?;
    runtime.block_on(localstripe::drive(tools.python("stripe/serve_localstripe.py")))
}
