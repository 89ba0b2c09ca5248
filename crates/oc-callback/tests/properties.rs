//! What holds for every callback, whether empty values are signed or left out.

use proptest::{prelude::*, sample::select};
use serde_json::{Value, json};

use crate::{account::*, spelling::*};

/// A body with a field that we do not know, its signature, and whether that covers empty values.
fn genuine() -> impl Strategy<Value = (Value, String, bool)> {
    let words = (select(vec!["income", "expense"]), select(vec!["completed", "failed", "new"]));
    let amount = "[0-9]{1,9}\\.[0-9]{2}";
    (words, amount, TEXT, TEXT, any::<bool>()).prop_map(|(words, amount, reason, more, keep)| {
        let body = body(json!({
            "transaction_type": words.0, "payment_status": words.1, "final_amount": amount,
            "payment_fail_reason": reason, "note": more,
        }));
        let signature = sign(SECRET, &body, keep);
        (body, signature, keep)
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_spelling_gives_the_same_event((body, signature, _) in genuine(), choices in choices()) {
        let plain = read(settings(), body.to_string(), &signature).unwrap();
        prop_assert_eq!(read(settings(), respell(&body, &choices), &signature).unwrap(), plain);
    }

    #[test]
    fn any_changed_value_is_refused((body, signature, _) in genuine(), new in TEXT) {
        for (key, old) in body.as_object().unwrap() {
            for new in [json!(new), json!(text(old) + &new), json!(0), Value::Null] {
                if text(&new) != text(old) {
                    let changed = with(body.clone(), json!({ key: new })).to_string();
                    prop_assert!(read(settings(), &changed, &signature).is_err(), "{changed}");
                }
            }
        }
    }

    #[test]
    fn merging_neighbours_never_changes_the_event((body, signature, keep) in genuine()) {
        let plain = read(settings(), body.to_string(), &signature).unwrap();
        for pair in pairs(&body, keep).windows(2) {
            let ((first, start), (second, end)) = (&pair[0], &pair[1]);
            let mut merged = with(body.clone(), json!({ first: format!("{start}&{second}={end}") }));
            merged.as_object_mut().unwrap().remove(second);
            prop_assert_eq!(&sign(SECRET, &merged, keep), &signature);
            if let Ok(event) = read(settings(), merged.to_string(), &signature) {
                prop_assert_eq!(&event, &plain, "{}", merged);
            }
        }
    }

    #[test]
    fn damage_gives_an_error_or_the_same_event(bytes in damaged(BODY.to_owned())) {
        for signature in [KEPT, DROPPED] {
            if let Ok(event) = read(settings(), &bytes, signature) {
                prop_assert_eq!(event, read(settings(), BODY, KEPT).unwrap());
            }
        }
    }

    #[test]
    fn signed_nonsense_does_not_panic(value in "[-0-9.e]{0,40}|\\PC{0,12}") {
        for key in body(json!({})).as_object().unwrap().keys() {
            let body = body(json!({ key: value }));
            if let Err(error) = read(settings(), body.to_string(), &sign(SECRET, &body, true)) {
                prop_assert!(error.callback_status().is_client_error());
            }
        }
    }
}
