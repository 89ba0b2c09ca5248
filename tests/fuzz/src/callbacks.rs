//! Each callback reader: on any bytes, and on the same bytes rightly signed, which is how the
//! fuzzer gets past the signature.

#![no_main]

use std::sync::LazyLock;

use payloom::{
    Callback, CallbackRequest, Config, Event, PaymentProvider, Providers, Status,
    diagnostics::SignInput, sign::Fields,
};

const CONFIG: &str = "
[providers]
cards = { type = 'stripe', base_url = 'http://127.0.0.1:1', api_key = 'sk_test_1', webhook_secret = 'whsec_1' }
exchange = { type = 'exchange-gateway', base_url = 'http://127.0.0.1:1', merchant_id = 1, secret = 'k' }
oc = { type = 'oc-callback', merchant_uid = 'm', secret = 'k' }

[providers.wallets]
type = 'openapi-pay'
base_url = 'http://127.0.0.1:1'
merchant_no = 'M'
api_key = 'key'
pay_secret = 'pay'
payout_secret = 'payout'";

static PROVIDERS: LazyLock<Providers> =
    LazyLock::new(|| Config::from_toml(CONFIG).unwrap().build().unwrap());

fn read(provider: &dyn PaymentProvider, header: &str, body: &[u8]) -> Option<Event> {
    let headers = [("oc-signature", header), ("stripe-signature", header)];
    let request = CallbackRequest::from_pairs(headers, body);
    match provider.read_callback(&request) {
        Ok(Callback::Verified(event)) => Some(event),
        Ok(_) => None,
        Err(error) => {
            assert!(error.callback_status().is_client_error());
            assert!(!error.to_string().contains(char::is_control));
            None
        }
    }
}

fn signature(provider: &dyn PaymentProvider, body: &[u8], payout: bool) -> String {
    let mut input = SignInput::new(body);
    input.payout = payout;
    let signed = provider.diagnostics().unwrap().sign(&input);
    signed.map(|signed| signed.signature).unwrap_or_default()
}

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    for (_, provider) in PROVIDERS.providers() {
        assert_eq!(read(&**provider, &"0".repeat(64), body), None);
        let _ = provider
            .diagnostics()
            .unwrap()
            .explain(&CallbackRequest::new(&Default::default(), body));
    }
    let cards = PROVIDERS.provider("cards").unwrap();
    if let Some(Event::Payment(order)) = read(&*cards, &signature(&*cards, body, false), body) {
        assert_eq!(order.next_steps.client_secret, None);
        assert!(order.paid_amount.is_none() || order.status == Status::Succeeded);
    }
    let Ok(fields) = Fields::parse(body) else { return };

    let oc = PROVIDERS.provider("oc").unwrap();
    if let Some(Event::Payment(order)) = read(&*oc, &signature(&*oc, body, false), body) {
        let completed = fields.get("payment_status") == Some("completed");
        assert_eq!(order.status == Status::Succeeded, completed);
        assert_eq!(fields.get("merchant_uid"), Some("m"));
    }

    let wallets = PROVIDERS.provider("wallets").unwrap();
    for payout in [false, true] {
        let sign = format!(r#"{{"sign":"{}","#, signature(&*wallets, body, payout));
        let signed = [sign.as_bytes(), &body.trim_ascii_start()[1..]].concat();
        let Some(event) = read(&*wallets, "", &signed) else { continue };
        assert_eq!(matches!(event, Event::Payout(_)), payout);
        if let Event::Payment(order) = event {
            assert_eq!(order.status == Status::Succeeded, fields.get("status") == Some("success"));
            assert_eq!((fields.get("merchant_no"), fields.get("refund_no")), (Some("M"), None));
            let units = fields.get("amount").and_then(|units| units.parse::<i64>().ok());
            assert!(units.is_none_or(|units| order.amount.unwrap().to_units(4).unwrap() == units));
        }
    }
});
