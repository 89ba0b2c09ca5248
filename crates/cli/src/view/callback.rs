//! What a verified callback says.

use payloom_server::view::CallbackView;

use super::{Fields, shown};
use crate::output::Field;

impl Fields for CallbackView {
    fn fields(&self) -> Vec<Field> {
        let mut fields = vec![
            ("Verified", Some(self.kind.to_owned())),
            ("Refund", shown(&self.refund_ref)),
            ("Refund id", shown(&self.refund_id)),
            ("Topic", shown(&self.topic)),
        ];
        fields.extend(self.order.fields());
        fields.push(("Text", shown(&self.text)));
        fields
    }
}
