//! Evidence of a payout.

use payloom_core::{Direction, Error, OrderKey, Result, json::Value};
use payloom_transport::{Repeat, Reply, Request};

use super::{OpenApiPay, naming};
use crate::{Language, Proof, Receipt, ReceiptForm, wire::envelope};

impl OpenApiPay {
    /// `payout/proof/query`: the channel's proof of a payout that succeeded.
    pub async fn proof(&self, key: OrderKey<'_>) -> Result<Proof> {
        let side = Direction::Payout;
        let proof: Proof =
            self.query("merchant/payout/proof/query", side, naming(side, key)?).await?;
        key.check_reply(Some(&proof.out_payout_no), Some(&proof.payout_no))?;
        Ok(proof)
    }

    /// `payout/receipt/query`: the receipt of a payout that succeeded. With no `language`, the
    /// gateway goes by the order's country.
    pub async fn receipt(
        &self,
        key: OrderKey<'_>,
        form: ReceiptForm,
        language: Option<Language>,
    ) -> Result<Receipt> {
        let side = Direction::Payout;
        let mut fields = naming(side, key)?;
        fields.insert("inline".into(), i64::from(form == ReceiptForm::Inline).into());
        fields.extend(language.map(|language| ("lang".into(), language.as_str().into())));
        let mut receipt: Receipt =
            self.query("merchant/payout/receipt/query", side, fields).await?;
        key.check_reply(Some(&receipt.out_payout_no), Some(&receipt.payout_no))?;
        let account = self.transport.merchant_account(&self.credentials.merchant_no);
        let link = receipt.link_under(account.endpoint()).or(receipt.receipt_url);
        receipt.receipt_url = link.map(|link| self.transport.resolve(&link)).transpose()?;
        Ok(receipt)
    }

    /// The receipt's image: the one it holds, or the one behind its link.
    ///
    /// # Errors
    /// `InvalidRequest` when it has neither, or the link leads away from the gateway's origin.
    pub async fn download_receipt(&self, receipt: &Receipt) -> Result<Vec<u8>> {
        let link = match (&receipt.image, &receipt.receipt_url) {
            (Some(image), _) => return Ok(image.clone()),
            (None, Some(link)) => link,
            (None, None) => return Err(Error::invalid_request("receipt", "has no image or link")),
        };
        let read = |reply: &Reply| {
            // A lapsed link is answered with an envelope or a page, which may come with status 200.
            let first = reply.body().trim_ascii_start().first();
            if reply.status().is_success() && !matches!(first, None | Some(b'{' | b'<')) {
                return Ok(reply.body().to_vec());
            }
            let error = envelope::open::<Value>(reply, Repeat::Safe).err();
            // The link's token opens the receipt to anyone, and an error page may quote it.
            let token = link.split_once("token=").and_then(|(_, rest)| rest.split('&').next());
            Err(error.unwrap_or_else(|| reply.error()).redact(token))
        };
        self.transport
            .call("receipt download", Repeat::Safe, |_| Ok(Request::get_link(link)), read)
            .await
    }
}
