//! A payout to an Alipay account, which Alipay calls a transfer.

use payloom_core::{Direction, Error, Order, Payee, PayoutRequest, Result, Status, json};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{is_account, number, read_amount, read_time, write_amount};
use crate::{KIND, shop::Shop};

pub(crate) fn query(order_id: &str) -> Value {
    json!({
        "out_biz_no": order_id,
        "product_code": "TRANS_ACCOUNT_NO_PWD",
        "biz_scene": "DIRECT_TRANSFER",
    })
}

pub(crate) fn create(request: &PayoutRequest, shop: &Shop) -> Result<Value> {
    if request.method() != KIND {
        return Err(Error::invalid_request("method", "must be alipay"));
    }
    let mut content = query(number("order_id", request.order_id())?);
    content["trans_amount"] = write_amount(request.amount(), 10)?.into();
    content["order_title"] = request.order_id().into();
    content["payee_info"] = payee(request.payee())?;
    if let Some(scene) = &shop.transfer_scene {
        let info = |(kind, text)| json!({ "info_type": kind, "info_content": text });
        content["transfer_scene_name"] = scene.as_str().into();
        content["transfer_scene_report_infos"] =
            shop.transfer_scene_info.iter().map(info).collect();
    }
    Ok(content)
}

fn payee(payee: &Payee) -> Result<Value> {
    for (field, value) in [("bank_code", payee.bank_code()), ("bank_name", payee.bank_name())] {
        if value.is_some() {
            let fault = "has no place in a payout to an Alipay account: leave it out";
            return Err(Error::invalid_request(&format!("payee.{field}"), fault));
        }
    }
    let account = payee.account();
    let is_phone = account.bytes().all(|byte| byte.is_ascii_digit() || b"+-".contains(&byte));
    let kind = match payee.name() {
        _ if is_account(account) => "ALIPAY_USER_ID",
        _ if !is_phone && !account.contains('@') => "ALIPAY_OPEN_ID",
        Some(_) => "ALIPAY_LOGON_ID",
        None => {
            return Err(Error::invalid_request("payee.name", "is needed with an email or phone"));
        }
    };
    let mut info = json!({ "identity": account, "identity_type": kind });
    if let Some(name) = payee.name() {
        info["name"] = name.into();
    }
    Ok(info)
}

/// The reply to a payout or to its query.
#[derive(Deserialize)]
pub(crate) struct Transfer {
    out_biz_no: String,
    #[serde(default, deserialize_with = "json::optional_text")]
    order_id: Option<String>,
    #[serde(default, deserialize_with = "json::or_default")]
    status: String,
    #[serde(default, deserialize_with = "json::optional_text")]
    trans_amount: Option<String>,
    #[serde(default, deserialize_with = "json::optional_text")]
    pay_date: Option<String>,
    #[serde(default, deserialize_with = "json::optional_text")]
    fail_reason: Option<String>,
}

impl Transfer {
    pub(crate) fn into_order(self) -> Result<Order> {
        let status = match self.status.as_str() {
            "WAIT_PAY" => Status::Pending,
            "DEALING" => Status::Processing,
            "SUCCESS" => Status::Succeeded,
            "FAIL" | "REFUND" => Status::Failed,
            "CLOSED" => Status::Cancelled,
            _ => Status::Unknown,
        };
        let mut order = Order::new(Direction::Payout, self.out_biz_no, status, self.status);
        order.provider_ref = self.order_id;
        order.amount = self.trans_amount.as_deref().map(read_amount).transpose()?;
        match status {
            Status::Succeeded => order.finished_at = read_time(self.pay_date.as_deref()),
            Status::Failed | Status::Cancelled => order.failure_reason = self.fail_reason,
            _ => {}
        }
        Ok(order)
    }
}
