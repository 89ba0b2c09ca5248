//! A folder for each provider, named after its `type`.

pub(crate) mod aeris;
pub(crate) mod alipay;
pub(crate) mod exchange_gateway;
pub(crate) mod oc_callback;
pub(crate) mod openapi_pay;
pub(crate) mod portone;
pub(crate) mod stripe;
pub(crate) mod wechat_pay;
