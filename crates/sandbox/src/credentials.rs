//! The sandbox's test credentials. They are public, and the same at each start.

/// `merchant_no` at `wallets`.
pub const WALLETS_MERCHANT_NO: &str = "M00000001";
/// `api_key` at `wallets`.
pub const WALLETS_API_KEY: &str = "sandbox-wallets-api-key";
/// `pay_secret` at `wallets`.
pub const WALLETS_PAY_SECRET: &str = "sandbox-wallets-pay-secret";
/// `payout_secret` at `wallets`.
pub const WALLETS_PAYOUT_SECRET: &str = "sandbox-wallets-payout-secret";

/// `merchant_id` at `exchange`.
pub const EXCHANGE_MERCHANT_ID: u64 = 1001;
/// `secret` at `exchange`.
pub const EXCHANGE_SECRET: &str = "sandbox-exchange-secret";
/// The Alipay channel's `finance_no` at `exchange`.
pub const EXCHANGE_ALIPAY_CHANNEL: &str = "ch-1";
/// The bank card channel's `finance_no` at `exchange`.
pub const EXCHANGE_BANK_CHANNEL: &str = "ch-2";

/// `merchant_uid` at `oc`.
pub const OC_MERCHANT_UID: &str = "m-42";
/// `tenant` at `oc`.
pub const OC_TENANT: &str = "sandbox";
/// `secret` at `oc`.
pub const OC_SECRET: &str = "sandbox-oc-secret";

/// `api_key` at `creators`.
pub const CREATORS_API_KEY: &str = "sandbox-creators-api-key";
/// `secret` at `creators`.
pub const CREATORS_SECRET: &str = "sandbox-creators-secret";

/// `api_key` at `cards`.
pub const CARDS_API_KEY: &str = "sk_test_sandbox_cards";
/// `webhook_secret` at `cards`.
pub const CARDS_WEBHOOK_SECRET: &str = "whsec_sandbox_cards";

/// `store_id` at `korea`.
pub const KOREA_STORE_ID: &str = "store-sandbox";
/// `channel_key` at `korea`, which is a test channel's.
pub const KOREA_CHANNEL_KEY: &str = "channel-key-sandbox";
/// `api_secret` at `korea`.
pub const KOREA_API_SECRET: &str = "sandbox-korea-api-secret";
/// `webhook_secret` at `korea`.
pub const KOREA_WEBHOOK_SECRET: &str = "whsec_c2FuZGJveC1rb3JlYS13ZWJob29rLXNlY3JldA==";

/// `app_id` at `alipay`. Its keys are generated, and only the configuration has them.
pub const ALIPAY_APP_ID: &str = "2021000000000001";
/// `seller_id` at `alipay`.
pub const ALIPAY_SELLER_ID: &str = "2088000000000001";
