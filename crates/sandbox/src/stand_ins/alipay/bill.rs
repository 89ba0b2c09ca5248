//! The daily bill: a link that lasts 30 seconds, to a zip with a CSV file in GBK.

use std::io::{Cursor, Write};

use jiff::civil::Date;
use zip::{CompressionMethod, ZipWriter, result::ZipResult, write::SimpleFileOptions};

use super::gate::{Answer, CHINA, Refusal, Request, time};
use super::trades::{cash, paid_at, request_no};
use crate::credentials::ALIPAY_SELLER_ID;
use crate::model::amount::{fee, show};
use crate::stand_in::{Account, Call, Decimal, Order, Reply, Timestamp, json};

const LINK_SECONDS: i64 = 30;
const HEADER: &str = "支付宝交易号,商户订单号,业务类型,商品名称,创建时间,完成时间,门店编号,门店名称,\
    操作员,终端号,对方账户,订单金额（元）,商家实收（元）,支付宝红包（元）,集分宝（元）,支付宝优惠（元）,\
    商家优惠（元）,券核销金额（元）,券名称,商家红包消费金额（元）,卡消费金额（元）,退款批次号/请求号,\
    服务费（元）,分润（元）,备注";

struct Row<'a> {
    order: &'a Order,
    at: Timestamp,
    amount: Decimal,
    received: Decimal,
    refund: Option<&'a str>,
}

fn rows<'a>(account: &'a Account<'_>, day: Date) -> Vec<Row<'a>> {
    let mut rows = Vec::new();
    for order in account.orders().filter(|order| order.is_payment()) {
        let (amount, received) = (order.amount, cash(order));
        rows.extend(paid_at(order).map(|at| Row { order, at, amount, received, refund: None }));
        rows.extend(order.refunds.iter().map(|it| {
            let (at, amount) = (it.created_at, -it.amount);
            Row { order, at, amount, received: amount, refund: Some(request_no(it)) }
        }));
    }
    rows.retain(|row| CHINA.to_datetime(row.at).date() == day);
    rows
}

pub(super) fn link(account: &Account<'_>, request: &Request) -> Answer {
    let day = request.text("bill_date")?.parse().map_err(|_| Refusal::parameter("bill_date"))?;
    if request.text("bill_type")? != "trade" {
        return Err(Refusal::parameter("bill_type"));
    }
    if rows(account, day).is_empty() {
        return Err(Refusal::business("NO_BILL_DATA"));
    }
    let (origin, now) = (account.origin(), account.now().as_second());
    Ok(json!({ "bill_download_url": format!("{origin}/alipay/bills/{day}?timestamp={now}") }))
}

pub(super) fn download(account: &Account<'_>, date: &str, call: &Call) -> Reply {
    let given_at = call.query().get("timestamp").and_then(|at| at.parse::<i64>().ok());
    let is_fresh = given_at.is_some_and(|at| account.now().as_second() - LINK_SECONDS <= at);
    let Some(day) = date.parse().ok().filter(|_| is_fresh) else { return Reply::error_page(404) };
    zipped(day, &text(&rows(account, day)))
        .map_or(Reply::error_page(500), |zip| Reply::new(200, "application/octet-stream", zip))
}

fn text(rows: &[Row<'_>]) -> String {
    let mut lines =
        vec!["#支付宝业务明细查询".to_owned(), format!("#账号：[{ALIPAY_SELLER_ID}0156]")];
    lines.push(HEADER.to_owned());
    lines.extend(rows.iter().map(|Row { order, at, amount, received, refund }| {
        let (kind, charged) = match refund {
            Some(_) => ("退款", Decimal::ZERO),
            None => ("交易", Decimal::ZERO - fee(*amount, 2)),
        };
        let Order { provider_ref, order_id, .. } = order;
        let (subject, number) = (order.subject.as_deref().unwrap_or(""), refund.unwrap_or(""));
        let [created_at, at] = [order.created_at, *at].map(time);
        let [coupon, amount, received, charged] =
            [amount - received, *amount, *received, charged].map(show);
        format!(
            "{provider_ref}\t,{order_id}\t,{kind}\t,{subject},{created_at},{at},\t,\t,\t,\t,\t,\
             {amount},{received},0.00,0.00,0.00,{coupon},0.00,,0.00,0.00,{number}\t,{charged},0.00,"
        )
    }));
    for (is_refund, kind, label) in [(false, "交易", "商家实收"), (true, "退款", "商家实收退款")]
    {
        let own = rows.iter().filter(|row| row.refund.is_some() == is_refund);
        let (count, sum) = (own.clone().count(), show(own.map(|row| row.received).sum()));
        lines.push(format!("#{kind}合计：{count}笔，{label}共{sum}元"));
    }
    lines.join("\r\n") + "\r\n"
}

fn zipped(day: Date, text: &str) -> ZipResult<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let name = format!("{ALIPAY_SELLER_ID}0156_{}_业务明细.csv", day.strftime("%Y%m%d"));
    zip.start_file(
        name,
        SimpleFileOptions::default().compression_method(CompressionMethod::Stored),
    )?;
    zip.write_all(&encoding_rs::GBK.encode(text).0)?;
    Ok(zip.finish()?.into_inner())
}
