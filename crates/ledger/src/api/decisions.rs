//! Recording who decides, and why.

use payloom_core::Error;

use super::ledger::Ledger;
use crate::error::Result;
use crate::model::OrderRecord;
use crate::rules::{Command, Decision, Input};
use crate::write::Change;

const REASON_BYTES: usize = 1024;
const NAME_BYTES: usize = 128;

impl Ledger {
    /// The same ledger, whose reviews, marks, refunds and changes to sales are recorded as decided
    /// by `name`. Pruning keeps the name, so use a login or a role.
    ///
    /// # Errors
    /// `InvalidRequest` for a name that is empty, or over 128 bytes.
    pub fn acting_as(&self, name: &str) -> Result<Self> {
        Ok(Self { actor: Some(checked("by", name, NAME_BYTES)?), ..self.clone() })
    }

    pub(super) fn decision(&self, reason: Option<&str>) -> Result<Decision> {
        let reason = reason.map(|reason| checked("reason", reason, REASON_BYTES)).transpose()?;
        Ok(Decision { by: self.actor.clone(), reason })
    }

    pub(super) async fn command(
        &self,
        order_id: &str,
        command: Command,
        reason: Option<&str>,
    ) -> Result<OrderRecord> {
        self.commit_decision(order_id, command, self.decision(reason)?).await
    }

    pub(super) async fn commit_decision(
        &self,
        order_id: &str,
        command: Command,
        decision: Decision,
    ) -> Result<OrderRecord> {
        let change = Change::apply(order_id, Input::Decided(command, decision));
        self.writer.commit(change).await?.into_order()?.into_record()
    }
}

fn checked(field: &str, text: &str, most: usize) -> Result<String> {
    if text.trim().is_empty() {
        return Err(Error::invalid_request(field, "is empty"));
    }
    if text.len() > most {
        return Err(Error::invalid_request(field, format!("is over {most} bytes")));
    }
    Ok(text.to_owned())
}
