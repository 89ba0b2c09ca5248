use std::collections::BTreeMap;

use jiff::SignedDuration;

/// What the settings say about the merchant and its orders.
#[derive(Debug)]
pub(crate) struct Shop {
    pub(crate) app_id: String,
    pub(crate) seller_id: Option<String>,
    pub(crate) notify_url: Option<String>,
    pub(crate) return_url: Option<String>,
    pub(crate) default_method: String,
    pub(crate) qr_product_code: String,
    pub(crate) expiry: SignedDuration,
    pub(crate) transfer_scene: Option<String>,
    pub(crate) transfer_scene_info: BTreeMap<String, String>,
}
