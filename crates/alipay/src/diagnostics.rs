//! What `payloom sign`, `verify --explain` and `check` do for Alipay.

use payloom_core::{
    CallbackRequest, Error, OrderQuery, Result, async_trait,
    diagnostics::{Check, Diagnostics, Explanation, SignInput, Signature, Topic, Verdict},
};

use crate::{Alipay, callback::Form};

#[async_trait]
impl Diagnostics for Alipay {
    /// The body is all of a request's parameters, as a form.
    fn sign(&self, input: &SignInput<'_>) -> Result<Signature> {
        input.refuse_query()?;
        input.refuse_timestamp()?;
        let fault = "must be a request's parameters as a form, each of them once";
        let form = Form::parse(input.body).map_err(|_| Error::invalid_request("body", fault))?;
        let text = form.text(true, false);
        Ok(Signature::made(self.keys.private.sign(&text)?, String::from_utf8_lossy(&text).into()))
    }

    fn explain(&self, request: &CallbackRequest<'_>) -> Result<Explanation> {
        let form = Form::parse(request.body()?)?;
        let signature = form.get("sign").unwrap_or_default();
        let fitting = |form: &Form, signature: &str| {
            form.signed_texts().find(|text| self.keys.is_alipays(text, signature))
        };
        let signed = fitting(&form, &signature);
        let twice = form.decoded_again();
        let mistake = if signature.is_empty() {
            "the callback carries no signature".to_owned()
        } else if fitting(&form, &signature.replace(' ', "+")).is_some() {
            "the form was decoded before it got here, which made spaces of the signature's `+`"
                .into()
        } else if fitting(&twice, &twice.get("sign").unwrap_or_default()).is_some() {
            "the form was encoded a second time on its way here".into()
        } else if form.get("app_id").is_some_and(|id| id != self.shop.app_id) {
            "the callback is for another application than `app_id`".into()
        } else if form.get("sign_type").is_some_and(|kind| kind != "RSA2") {
            "`sign_type` is not RSA2: set the application to RSA2 at Alipay".into()
        } else {
            String::new()
        };
        let (matches, text) = (signed.is_some(), signed.unwrap_or_else(|| form.text(false, true)));
        let mistake = Some(mistake.as_str()).filter(|mistake| !mistake.is_empty());
        Ok(Explanation::found(String::from_utf8_lossy(&text).into(), matches, mistake))
    }

    /// A query for an order that nobody has is signed both ways, and so tries both keys.
    async fn check(&self) -> Vec<Check> {
        let mut checks = Vec::new();
        if self.shop.notify_url.is_none() {
            let detail = "`notify_url` is not set, so only queries tell of a payment";
            checks.push(Check::new(Topic::Configuration, Verdict::NotChecked, detail));
        }
        checks.extend(self.transport.check_connection("").await);
        let answer = async { self.query_trade(&OrderQuery::payment("payloom_check")?).await }.await;
        let theirs = self.keys.setting();
        match &answer {
            Ok(_) => {
                checks.extend(["private_key", theirs].map(|it| Check::credentials(it, Ok(()))))
            }
            Err(error) if error.field() == Some(theirs) => {
                checks.push(Check::credentials(theirs, answer));
            }
            Err(_) => checks.push(Check::credentials("private_key", answer)),
        }
        checks
    }
}
