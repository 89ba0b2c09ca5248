//! The providers that ship with payloom. Each one's feature has the name of its `type`.

use crate::Registry;

/// A macro, so that a provider's module, `type` and registration are one line.
macro_rules! builtin {
    ($($kind:literal => $register:ident($package:ident as $module:ident),)*) => {
        $(
            #[cfg(feature = $kind)]
            pub use $package as $module;
        )*

        /// Every `type`, turned on or not, so that an error can name the missing feature.
        pub(crate) const KINDS: &[&str] = &[$($kind),*];

        pub(crate) fn register_all(registry: Registry) -> Registry {
            $(
                #[cfg(feature = $kind)]
                let registry = registry.$register($module::KIND, $module::Settings::build);
            )*
            registry
        }
    };
}

builtin! {
    "aeris" => register_sink(payloom_aeris as aeris),
    "alipay" => register(payloom_alipay as alipay),
    "exchange-gateway" => register(payloom_exchange_gateway as exchange_gateway),
    "oc-callback" => register(payloom_oc_callback as oc_callback),
    "openapi-pay" => register(payloom_openapi_pay as openapi_pay),
    "portone" => register(payloom_portone as portone),
    "stripe" => register(payloom_stripe as stripe),
    "wechat-pay" => register(payloom_wechat_pay as wechat_pay),
}
