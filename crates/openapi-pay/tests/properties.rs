//! What holds for every callback.

use std::sync::LazyLock;

use payloom_core::{Event, Result};
use payloom_openapi_pay::OpenApiPay;
use proptest::{prelude::*, sample::Index};
use serde_json::{Value, json};

use crate::{account::*, spelling::*};

fn read(body: impl AsRef<[u8]>) -> Result<Event> {
    static CLIENT: LazyLock<OpenApiPay> = LazyLock::new(offline);
    read_with(&CLIENT, body.as_ref())
}

/// A signed callback of any kind, with fields that we do not know.
fn genuine() -> impl Strategy<Value = Value> {
    let kinds = prop::sample::select(vec![
        (PAY, paid_callback()),
        (PAYOUT, payout_callback()),
        (PAY, refund_callback()),
        (PAY, ticket_callback()),
    ]);
    (kinds, 1..=10_i64.pow(15), TEXT, TEXT).prop_map(|((secret, body), amount, note, inner)| {
        let nested = json!({ "k": [inner, null, amount], "a": {} });
        signed(secret, with(body, json!({ "amount": amount, "note": note, "x": nested })))
    })
}

fn text(value: &Value) -> Option<String> {
    (!value.is_null()).then(|| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_spelling_gives_the_same_event(body in genuine(), choices in choices()) {
        prop_assert_eq!(read(respell(&body, &choices)).unwrap(), read(body.to_string()).unwrap());
    }

    #[test]
    fn any_changed_value_is_refused(body in genuine(), new in TEXT, number: u32) {
        for (key, old) in body.as_object().unwrap() {
            let longer = format!("{}{new}", text(old).unwrap_or_default());
            for new in [json!(new), json!(longer), json!(number), json!(""), Value::Null] {
                if text(&new) != text(old) {
                    let changed = with(body.clone(), json!({ key: new }));
                    prop_assert!(read(changed.to_string()).is_err(), "{changed}");
                }
            }
        }
    }

    #[test]
    fn merging_neighbours_never_changes_the_event(mut body in genuine(), at: Index) {
        body.sort_all_objects();
        let fields = body.as_object().unwrap().iter().filter(|(key, _)| *key != "sign");
        let fields = Vec::from_iter(fields.filter_map(|(key, value)| Some((key, text(value)?))));
        let at = at.index(fields.len() - 1);
        let ((first, start), (second, end)) = (&fields[at], &fields[at + 1]);
        // A field that we do not know can join the one before it, and must then be just text.
        prop_assume!(!["note", "x"].contains(&second.as_str()));
        let merged = json!({ *first: format!("{start}&{second}={end}"), *second: null });
        if let Ok(event) = read(with(body.clone(), merged).to_string()) {
            prop_assert_eq!(event, read(body.to_string()).unwrap());
        }
    }

    #[test]
    fn damage_gives_an_error_or_the_same_event(
        bytes in damaged(signed(PAY, paid_callback()).to_string()),
    ) {
        if let Ok(event) = read(bytes) {
            prop_assert_eq!(event, read(signed(PAY, paid_callback()).to_string()).unwrap());
        }
    }

    #[test]
    fn signed_nonsense_does_not_panic(at: Index, value in "[-0-9.e]{0,30}|\\PC{0,12}") {
        let body = paid_callback();
        let key = body.as_object().unwrap().keys().nth(at.index(11)).unwrap().clone();
        if let Err(error) = read(signed(PAY, with(body, json!({ key: value }))).to_string()) {
            prop_assert!(error.callback_status().is_client_error());
        }
    }
}
