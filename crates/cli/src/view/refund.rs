//! A refund.

use payloom_server::view::RefundView;

use super::{Fields, cell, remarks, shown};
use crate::output::{Field, Row};

impl Fields for RefundView {
    fn fields(&self) -> Vec<Field> {
        vec![
            ("Order", Some(self.order_id.clone())),
            ("Refund", Some(self.refund_id.clone())),
            ("Reference", shown(&self.refund_ref)),
            ("Status", Some(self.status.to_owned())),
            ("Reason", shown(&self.failure_reason)),
            ("Amount", Some(self.amount.to_string())),
        ]
    }
}

impl Row for RefundView {
    const COLUMNS: &'static [&'static str] = &["REFUND", "STATUS", "AMOUNT", "REFERENCE", "NOTE"];

    fn cells(&self) -> Vec<String> {
        vec![
            self.refund_id.clone(),
            self.status.to_owned(),
            self.amount.to_string(),
            cell(&self.refund_ref),
            remarks([
                self.chargeback.then(|| "chargeback".to_owned()),
                self.failure_reason.clone(),
            ]),
        ]
    }
}
