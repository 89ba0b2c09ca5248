//! The daily bill: a signed link, and then the file.

use std::io::Write;

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use flate2::{Compression, write::GzEncoder};
use jiff::civil::Date;

use super::payments::{OPENID, appid, coupon, trade_type};
use super::refunds::{coupon_share, merchants_number, status};
use super::wire::{Answer, CHINA, MCHID, Refusal, require};
use crate::fields::Invalid;
use crate::model::amount;
use crate::model::records::OrderState;
use crate::model::returns::Refund;
use crate::stand_in::{Account, Call, Decimal, Order, Reply, Timestamp, json};

const HEADER: &str = "交易时间,公众账号ID,商户号,特约商户号,设备号,微信订单号,商户订单号,用户标识,\
    交易类型,交易状态,付款银行,货币种类,应结订单金额,代金券金额,微信退款单号,商户退款单号,退款金额,\
    充值券退款金额,退款类型,退款状态,商品名称,商户数据包,手续费,费率,订单金额,申请退款金额,费率备注";
const TOTALS: &str =
    "总交易单数,应结订单总金额,退款总金额,充值券退款总金额,手续费总金额,订单总金额,申请退款总金额";

/// Each link that is still good: its token, when it was given, and its file.
#[derive(Debug, Default)]
pub(super) struct Links(Vec<(String, Timestamp, Vec<u8>)>);

impl Links {
    pub(super) fn offer(&mut self, account: &mut Account<'_>, call: &Call) -> Answer {
        let (query, now) = (call.query(), account.now());
        let date = query.get("bill_date").and_then(|date| date.parse().ok());
        let date: Date = date.ok_or_else(|| Invalid::field("bill_date", "must be a day"))?;
        require(query.get("bill_type").is_none_or(|it| it == "ALL"), "bill_type", "must be ALL")?;
        let rows = rows(account, date);
        // A test cannot wait for tomorrow, so a day that is not over has a bill already.
        if rows.is_empty() && date < CHINA.to_datetime(now).date() {
            return Err(Refusal::new(400, "NO_STATEMENT_EXIST", "There is no bill of that day."));
        }
        let mut file = write(&rows).into_bytes();
        let hash = hex::encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, &file));
        if query.get("tar_type").is_some_and(|it| it == "GZIP") {
            let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
            file = packer.write_all(&file).and_then(|()| packer.finish()).unwrap_or_default();
        }
        let token = account.next_number("t_");
        let link = format!("{}/v3/billdownload/file?token={token}", account.origin());
        self.0.retain(|(_, given, _)| account.is_fresh(given.as_second()));
        self.0.push((token, now, file));
        let offer = json!({ "hash_type": "SHA1", "hash_value": hash, "download_url": link });
        Ok(Reply::json(200, &offer))
    }

    pub(super) fn download(&self, account: &Account<'_>, call: &Call) -> Answer {
        let token = call.query().remove("token").unwrap_or_default();
        let link = self.0.iter().find(|it| it.0 == token && account.is_fresh(it.1.as_second()));
        let (.., file) =
            link.ok_or_else(|| Refusal::rule("The link is unknown, or has lapsed."))?;
        Ok(Reply::new(200, "application/octet-stream", file.clone()))
    }
}

struct Row {
    text: String,
    /// What it adds to each of the totals but the count.
    sums: [Decimal; 6],
}

fn rows(account: &Account<'_>, date: Date) -> Vec<Row> {
    let mut rows = Vec::new();
    for order in account.orders() {
        let paid = order.entered(&[OrderState::Succeeded]).map(|at| (at, "SUCCESS", None));
        let revoked = order.entered(&[OrderState::Reversed]);
        let whole = Refund { number: order.provider_ref.clone(), ..Refund::new(order.amount) };
        let revoked = revoked.map(|at| (at, "REVOKED", Some(&whole)));
        let refunds = order.refunds.iter().map(|it| (it.created_at, "REFUND", Some(it)));
        let all = paid.into_iter().chain(refunds).chain(revoked);
        let due = all.filter(|(at, ..)| CHINA.to_datetime(*at).date() == date);
        rows.extend(due.map(|(at, state, refund)| row(order, at, state, refund)));
    }
    rows
}

fn row(order: &Order, at: Timestamp, state: &str, refund: Option<&Refund>) -> Row {
    let zero = Decimal::ZERO;
    let (ordered, discount) = refund.map_or((order.amount, coupon(order)), |_| (zero, zero));
    let (asked, share) = refund.map_or((zero, zero), |it| (it.amount, coupon_share(order, it)));
    let (settled, returned, fee) = (ordered - discount, asked - share, amount::fee(ordered, 2));
    let ids = refund.map_or("0,`0".into(), |it| format!("{},`{}", it.number, merchants_number(it)));
    let (way, standing) = refund.map_or(("", ""), |it| ("ORIGINAL", status(order, it)));
    let subject = order.subject.as_deref().unwrap_or_default().replace(['\r', '\n', '`'], " ");
    let text = format!(
        "`{},`{},`{MCHID},`0,`,`{},`{},`{OPENID},`{},`{state},`OTHERS,`CNY,`{settled:.2},\
         `{discount:.2},`{ids},`{returned:.2},`0.00,`{way},`{standing},`{subject},`,`{fee:.5},\
         `1.00%,`{ordered:.2},`{asked:.2},`\r\n",
        CHINA.to_datetime(at).strftime("%Y-%m-%d %H:%M:%S"),
        appid(order),
        order.provider_ref,
        order.order_id,
        trade_type(order),
    );
    Row { text, sums: [settled, returned, zero, fee, ordered, asked] }
}

fn write(rows: &[Row]) -> String {
    let text: String = rows.iter().map(|row| row.text.as_str()).collect();
    let sum = |at: usize| rows.iter().map(|row| row.sums[at]).sum::<Decimal>();
    let sums: Vec<_> = (0..6).map(|at| format!("`{:.2}", sum(at))).collect();
    format!("\u{feff}{HEADER}\r\n{text}{TOTALS}\r\n`{},{}\r\n", rows.len(), sums.join(","))
}
