//! Payments whose money is held, and the captures and cancels that race with their payers.

use payloom_core::Status::{Authorized, Failed, Pending, Succeeded};
use payloom_core::{Error, ErrorKind, Order, Result};

use crate::world::World;

impl World {
    /// The payer or the clock moves a payment that has yet to be captured.
    pub(crate) fn progress_hold(&mut self, number: usize) {
        match (self.deals[number].status(), self.dice.u8(..10)) {
            (Some(Pending), 1..) => self.enter(number, Authorized, 0),
            (Some(Pending | Authorized), 0) => self.enter(number, Failed, 0),
            _ => {}
        }
    }

    pub(crate) fn capture_arrives(&mut self, number: usize, amount: i64) -> Result<Order> {
        match self.deals[number].stages.last().map(|last| (last.status, last.paid)) {
            Some((Authorized, _)) => self.enter(number, Succeeded, amount),
            Some((Succeeded, paid)) if paid == amount => {}
            _ => return Err(Error::new(ErrorKind::Refused, "it is not authorized")),
        }
        Ok(self.describe(number, self.deals[number].stages.len() - 1))
    }

    pub(crate) fn cancel_arrives(&mut self, number: usize) -> Result<Order> {
        match self.deals[number].status() {
            Some(Pending | Authorized) => self.enter(number, Failed, 0),
            Some(Succeeded | Failed) => {}
            _ => return Err(Error::new(ErrorKind::Refused, "it cannot be stopped")),
        }
        Ok(self.describe(number, self.deals[number].stages.len() - 1))
    }
}
