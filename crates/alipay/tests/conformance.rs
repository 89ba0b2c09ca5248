//! The conformance suite, in certificate mode, which has every capability.

use std::time::Duration;

use payloom_alipay::Settings;
use payloom_core::{Direction, ErrorKind, Outcome, PaymentProvider, Result, Status, Timestamp};
use payloom_testkit::{
    Call, Fixture, GatewayLine, GatewayOrder, GatewayRefund, GatewayRequest, Message, Mismatch,
    Profile, Signing, check_provider,
};
use payloom_transport::HttpOptions;
use serde_json::{Value, json};

use crate::keys::{ALIPAY, APP, APP_ID, RSA, application, decoded, escaped, signed_text};
use crate::yuan;

const GENUINE: &str = "signed-by-alipays-key";

struct Gateway;

fn settings(base_url: &str) -> Settings {
    let [app, alipay] = [&APP, &ALIPAY].map(|key| key.certificate(&[1], RSA));
    application(APP.private()).with_certificates(app, [&alipay], &alipay).with_base_url(base_url)
}

fn success(mut inner: Value) -> Message {
    inner["code"] = "10000".into();
    Message::json(inner)
}

fn notification(order: &GatewayOrder, more: &[(&str, &str)]) -> Message {
    let amount = format!("{:.2}", order.amount.value());
    let fields = [
        ("app_id", APP_ID),
        ("notify_type", "trade_status_sync"),
        ("out_trade_no", &order.order_id),
        ("trade_no", &order.provider_ref),
        ("trade_status", &order.raw_status),
        ("total_amount", &amount),
        ("buyer_pay_amount", "0.10"),
        ("body", ""),
    ];
    Message::form(&[&fields, more].concat())
}

impl Fixture for Gateway {
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>> {
        Ok(Box::new(settings(base_url).build()?))
    }

    fn build_with_timeout(
        &self,
        base_url: &str,
        timeout: Duration,
    ) -> Option<Result<Box<dyn PaymentProvider>>> {
        let built = settings(base_url).with_http(HttpOptions::new().with_timeout(timeout)).build();
        Some(built.map(|alipay| Box::new(alipay) as _))
    }

    fn profile(&self) -> Profile {
        use {ErrorKind::*, Outcome::NotApplied, Status::*};
        Profile::new("100.50 CNY", "qr")
            .with_payout_method("alipay")
            .with_statuses([
                ("WAIT_BUYER_PAY", Pending),
                ("TRADE_SUCCESS", Succeeded),
                ("TRADE_FINISHED", Succeeded),
                ("TRADE_CLOSED", Cancelled),
            ])
            .with_payout_statuses([
                ("DEALING", Processing),
                ("WAIT_PAY", Pending),
                ("SUCCESS", Succeeded),
                ("FAIL", Failed),
                ("REFUND", Failed),
                ("CLOSED", Cancelled),
            ])
            .with_error_codes([
                ("isp.unknow-error", Unavailable, Outcome::Unknown),
                ("ACQ.SYSTEM_ERROR", Unavailable, Outcome::Unknown),
                ("REQUEST_PROCESSING", Unavailable, Outcome::Unknown),
                ("ACQ.CONTEXT_INCONSISTENT", Conflict, Outcome::Unknown),
                ("isv.invalid-signature", Authentication, NotApplied),
                ("isv.app-call-limited", RateLimited, NotApplied),
                ("PAYER_BALANCE_NOT_ENOUGH", InsufficientBalance, NotApplied),
                ("ACQ.INVALID_PARAMETER", InvalidRequest, NotApplied),
                ("PAYMENT_INFO_INCONSISTENCY", Refused, NotApplied),
                ("PAYEE_NOT_EXIST", Refused, NotApplied),
            ])
            .with_secret(&APP.private()[100..140])
            .with_callback_secret(GENUINE)
            .with_unsigned_field("sign_type")
            .with_full_payments_only()
            .with_bare_refunds()
            .with_payouts_off_statement()
            .with_acknowledgement(200, "success")
    }

    fn recognise(&self, request: &GatewayRequest) -> Result<Call, Mismatch> {
        if let Ok(date) = request.parameter("bill") {
            let start: Timestamp = format!("{date}T00:00:00+08:00").parse()?;
            return Ok(Call::statement(start..start + Duration::from_secs(86_400)));
        }
        let mut fields = decoded(request.query().as_bytes());
        fields.insert("biz_content".into(), request.field("biz_content")?);
        if APP.sign(&signed_text(&fields, &["sign"])) != fields["sign"] {
            return Err("the signature is wrong".into());
        }
        let content: Value = serde_json::from_str(&fields["biz_content"])?;
        let text = |name: &str| content[name].as_str().unwrap_or_default();
        let (id, payout, refund) =
            (text("out_trade_no"), text("out_biz_no"), text("out_request_no"));
        Ok(match fields["method"].as_str() {
            "alipay.trade.precreate" => {
                Call::create(Direction::Payment, id, yuan(text("total_amount")))
                    .with_idempotency_key(id)
            }
            "alipay.trade.query" => Call::find(id).with_direction(Direction::Payment),
            "alipay.trade.close" => Call::cancel(id),
            "alipay.trade.refund" => {
                Call::refund(id, refund, yuan(text("refund_amount"))).with_idempotency_key(refund)
            }
            "alipay.trade.fastpay.refund.query" => Call::find_refund(refund),
            "alipay.fund.trans.uni.transfer" => {
                Call::create(Direction::Payout, payout, yuan(text("trans_amount")))
                    .with_account(content["payee_info"]["identity"].as_str().ok_or("no payee")?)
                    .with_idempotency_key(payout)
            }
            "alipay.fund.trans.common.query" => {
                Call::find(payout).with_direction(Direction::Payout)
            }
            "alipay.data.dataservice.bill.downloadurl.query" => {
                let link = json!({ "bill_download_url": format!("?bill={}", text("bill_date")) });
                Call::aside(self.sign_reply_to(request, success(link)))
            }
            method => return Err(format!("there is no {method}").into()),
        })
    }

    fn created(&self, order: &GatewayOrder) -> Message {
        let GatewayOrder { order_id, provider_ref, raw_status, .. } = order;
        success(match order.direction {
            Direction::Payment => json!({ "out_trade_no": order_id, "qr_code": "https://q/1" }),
            Direction::Payout => {
                json!({ "out_biz_no": order_id, "order_id": provider_ref, "status": raw_status })
            }
        })
    }

    fn found(&self, order: &GatewayOrder) -> Message {
        let GatewayOrder { order_id, provider_ref, raw_status, .. } = order;
        let amount = format!("{:.2}", order.amount.value());
        success(match order.direction {
            Direction::Payment => json!({
                "out_trade_no": order_id, "trade_no": provider_ref, "trade_status": raw_status,
                "total_amount": amount, "buyer_pay_amount": "0.10",
            }),
            Direction::Payout => json!({
                "out_biz_no": order_id, "order_id": provider_ref, "status": raw_status,
                "trans_amount": (order.status == Status::Succeeded).then_some(amount),
            }),
        })
    }

    fn refund(&self, refund: &GatewayRefund) -> Message {
        let amount = refund.amount.value();
        success(json!({
            "out_trade_no": refund.order.order_id, "trade_no": refund.order.provider_ref,
            "out_request_no": refund.refund_id, "refund_amount": format!("{amount:.2}"),
            "refund_status": "REFUND_SUCCESS", "fund_change": "Y",
            "refund_fee": format!("{:.2}", amount + yuan("7").value()),
        }))
    }

    fn not_found(&self) -> Message {
        self.error_reply("ACQ.TRADE_NOT_EXIST", "交易不存在")
    }

    fn refused(&self, words: &str) -> Message {
        self.error_reply("ACQ.ACCESS_FORBIDDEN", words)
    }

    fn error_reply(&self, sub_code: &str, words: &str) -> Message {
        let code = match sub_code.split('.').next() {
            Some("isp") => "20000",
            Some("isv") => "40002",
            _ => "40004",
        };
        Message::json(json!({ "code": code, "sub_code": sub_code, "sub_msg": words }))
    }

    fn statement(&self, lines: &[GatewayLine], _: bool) -> Message {
        let mut bill =
            "支付宝交易号,商户订单号,业务类型,完成时间,订单金额（元）,退款批次号/请求号\n"
                .to_owned();
        for GatewayLine { order, refund, time, .. } in lines {
            let time = (*time + Duration::from_secs(8 * 3600)).strftime("%F %T");
            let (kind, amount, number) = match refund {
                Some(it) => ("退款", -it.amount.value(), it.refund_id.clone().unwrap()),
                None => ("交易", order.amount.value(), String::new()),
            };
            let GatewayOrder { provider_ref, order_id, .. } = order;
            bill += &format!("{provider_ref}\t,{order_id}\t,{kind},{time},{amount},{number}\n");
        }
        let refunds = lines.iter().filter(|line| line.refund.is_some()).count();
        bill += &format!("#交易合计：{}笔，商家实收共0.00元\n", lines.len() - refunds);
        Message::new("text/csv", bill + &format!("#退款合计：{refunds}笔，商家实收退款共0.00元\n"))
    }

    fn sign_reply_to(&self, request: &GatewayRequest, reply: Message) -> Message {
        let Ok(method) = request.parameter("method") else { return reply };
        let (key, inner) = (method.replace('.', "_"), reply.body().replace('/', "\\/"));
        let sign = ALIPAY.sign(inner.as_bytes());
        reply.with_body(format!(r#"{{"{key}_response":{inner},"sign":"{sign}"}}"#))
    }

    fn callback(&self, order: &GatewayOrder) -> Option<Message> {
        (order.direction == Direction::Payment).then(|| notification(order, &[]))
    }

    fn refund_callback(&self, refund: &GatewayRefund) -> Option<Message> {
        Some(notification(&refund.order, &[("out_biz_no", "R1"), ("refund_fee", "200.00")]))
    }

    fn other_callbacks(&self) -> Vec<Message> {
        vec![Message::form(&[("app_id", APP_ID), ("notify_type", "dut_user_sign")])]
    }

    fn sign(&self, callback: Message, signing: &Signing) -> Message {
        let key = if signing.secret == GENUINE { &ALIPAY } else { &APP };
        let sign = key.sign(&signed_text(&decoded(callback.body().as_bytes()), &[]));
        let body = format!("{}&sign_type=RSA2&sign={}", callback.body(), escaped(&sign));
        callback.with_body(body)
    }
}

#[test]
fn alipay_conforms() {
    let report = check_provider(Gateway);
    report.assert_passed();
    let has_no_such = ["capture", "hint_", "stale_"];
    assert!(
        report.skipped().all(|case| has_no_such.iter().any(|it| case.contains(it))),
        "{report}"
    );
}
