//! Alipay's open API gateway, in public-key and certificate mode.

mod bill;
mod gate;
mod notifications;
mod trades;
mod transfers;

use self::gate::{Answer, Refusal, Request};
use crate::StatementLine;
use crate::credentials::{ALIPAY_APP_ID, ALIPAY_SELLER_ID};
use crate::error::{Error, Result};
use crate::keys::{MERCHANT, PROVIDER};
use crate::model::amount;
use crate::model::callback::SignedCallback;
use crate::model::records::OrderState;
use crate::stand_in::{
    Account, Call, CallbackAddress, Capability, Event, Order, Profile, Reply, StandIn, Value, json,
};

const PRECREATE: &str = "gateway.do?method=alipay.trade.precreate";
const PAGE: &str = "gateway.do?method=alipay.trade.page.pay";
const WAP: &str = "gateway.do?method=alipay.trade.wap.pay";
const APP: &str = "gateway.do?method=alipay.trade.app.pay";
const QUERY: &str = "gateway.do?method=alipay.trade.query";
const CLOSE: &str = "gateway.do?method=alipay.trade.close";
const REFUND: &str = "gateway.do?method=alipay.trade.refund";
const REFUND_QUERY: &str = "gateway.do?method=alipay.trade.fastpay.refund.query";
const TRANSFER: &str = "gateway.do?method=alipay.fund.trans.uni.transfer";
const TRANSFER_QUERY: &str = "gateway.do?method=alipay.fund.trans.common.query";
const BILL_LINK: &str = "gateway.do?method=alipay.data.dataservice.bill.downloadurl.query";
const BILL: &str = "GET bills/{date}";
const ENDPOINTS: &[&str] = &[
    PRECREATE,
    PAGE,
    WAP,
    APP,
    QUERY,
    CLOSE,
    REFUND,
    REFUND_QUERY,
    TRANSFER,
    TRANSFER_QUERY,
    BILL_LINK,
    BILL,
    "gateway.do",
];

#[derive(Debug, Default)]
pub(crate) struct Server {
    bills_are_late: bool,
}

impl Server {
    fn run(&self, account: &mut Account<'_>, endpoint: &str, request: &Request) -> Answer {
        request.admit(account, ![PAGE, WAP, APP].contains(&endpoint))?;
        match endpoint {
            PRECREATE => trades::create(account, request, "qr"),
            PAGE => trades::create(account, request, "web"),
            WAP => trades::create(account, request, "h5"),
            APP => trades::create(account, request, "app"),
            QUERY => trades::query(account, request),
            CLOSE => trades::close(account, request),
            REFUND => trades::refund(account, request),
            REFUND_QUERY => trades::query_refund(account, request),
            TRANSFER => transfers::create(account, request),
            TRANSFER_QUERY => transfers::query(account, request),
            BILL_LINK if self.bills_are_late => Err(Refusal::business("BILL_NOT_EXIST")),
            BILL_LINK => bill::link(account, request),
            _ => Err(Refusal::gateway("isv.invalid-method")),
        }
    }
}

impl StandIn for Server {
    fn profile(&self) -> Profile {
        use Capability::*;
        Profile {
            base_path: "/alipay",
            endpoints: ENDPOINTS,
            payment_endpoint: Some(PRECREATE),
            payout_endpoint: Some(TRANSFER),
            payment_prefix: "2200",
            payout_prefix: "1100",
            currencies: &["CNY"],
            any_currency: false,
            method: "alipay",
            capabilities: &[Cancel, RefundCallbacks, FinalEndings],
            callback_address: CallbackAddress::PerOrder,
            retry_pauses: &[240, 600, 600, 3600, 7200, 21_600, 54_000],
            settings: &["bills"],
            actions: &["scan", "coupon"],
            ..Profile::new("alipay", "alipay")
        }
    }

    fn config(&self, base_url: &str, callback_url: &str) -> Vec<(&'static str, Value)> {
        vec![
            ("base_url", format!("{base_url}/gateway.do").into()),
            ("app_id", ALIPAY_APP_ID.into()),
            ("seller_id", ALIPAY_SELLER_ID.into()),
            ("notify_url", callback_url.into()),
            ("default_method", "qr".into()),
            ("private_key", MERCHANT.private_pem().into()),
            ("app_cert", MERCHANT.certificate_pem(&gate::APP_SERIAL.to_be_bytes()).into()),
            ("alipay_cert", PROVIDER.certificate_pem(&gate::ALIPAY_SERIAL.to_be_bytes()).into()),
            ("alipay_root_cert", PROVIDER.certificate_pem(&gate::ROOT_SERIAL.to_be_bytes()).into()),
        ]
    }

    fn answer(&mut self, account: &mut Account<'_>, call: &Call) -> Reply {
        if let Some(date) = call.parameter("date") {
            return bill::download(account, date, call);
        }
        let request = Request::of(call);
        match self.run(account, call.endpoint(), &request) {
            // It is the payer who brings these, and who is sent on to the payment page.
            Ok(made) if [PAGE, WAP, APP].contains(&call.endpoint()) => Reply::error_page(302)
                .with_header("location", made["qr_code"].as_str().unwrap_or_default()),
            answer => request.reply(answer),
        }
    }

    fn busy(&self, status: u16) -> Reply {
        let (code, sub_code) = match status {
            409 => ("20000", "isp.unknow-error"),
            _ => ("40005", "isv.app-call-limited"),
        };
        Reply::json(200, &json!({ "error_response": { "code": code, "sub_code": sub_code } }))
    }

    fn callback(&self, event: &Event) -> Option<SignedCallback> {
        notifications::write(event)
    }

    fn is_acknowledgement(&self, status: u16, body: &str) -> bool {
        status == 200 && body == "success"
    }

    fn amend_statement(&self, _: &Order, lines: &mut Vec<StatementLine>) {
        // A refund has only the number under which it was asked for.
        for line in lines {
            line.refund_id = line.refund_id.take().or(line.refund_ref.take());
        }
    }

    fn set(&mut self, _: &mut Account<'_>, _: &str, value: &str) -> Result<()> {
        if !["ready", "late"].contains(&value) {
            return Err(Error::invalid(format!("bills is ready or late, not {value:?}")));
        }
        self.bills_are_late = value == "late";
        Ok(())
    }

    fn control(
        &mut self,
        account: &mut Account<'_>,
        action: &str,
        order: Option<&Order>,
        body: &Value,
    ) -> Result<Value> {
        let order = order.filter(|order| order.is_payment() && order.state == OrderState::Pending);
        let order = order.ok_or_else(|| Error::invalid("name a payment that is pending"))?;
        if action == "coupon" {
            let coupon = amount::parse_positive(body["amount"].as_str().unwrap_or_default(), 2)?;
            if coupon > order.amount {
                return Err(Error::invalid("the coupon is worth more than the order"));
            }
            account.remember(order, "coupon", coupon.to_string().into())?;
        }
        account.remember(order, "scanned", true.into())?;
        Ok(json!({}))
    }
}
