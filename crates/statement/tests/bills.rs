use crate::support::{assert_refused, briefly, read, zip};

const ALIPAY: &str = "#支付宝业务明细查询\r
支付宝交易号,商户订单号,业务类型,商品名称,创建时间,完成时间,订单金额（元）,商家实收（元）,退款批次号/请求号,服务费（元）,备注\r
2026030122001\t,A1\t,交易\t,\"tea, green,2026-03-01 09:59:00,2026-03-01 10:00:00,30.00,29.00,\t,-0.18,a,b\r
2026030122001\t,A1\t,退款\t,tea,2026-03-01 09:59:00,2026-03-01 11:00:00,-5.00,-5.00,R1\t,0.03,\r
#-----业务明细列表结束-----\r
#交易合计：1笔，商家实收共29.00元，商家优惠共1.00元\r
#退款合计：1笔，商家实收退款共-5.00元，商家优惠退款共0.00元\r
#导出时间：[2026年03月02日 05:00:00]\r\n";

const WECHAT: &str = "\u{feff}交易时间,微信订单号,商户订单号,交易状态,货币种类,应结订单金额,微信退款单号,商户退款单号,退款状态,商品名称,手续费,订单金额,申请退款金额\r
`2026-03-01 10:00:00,`4200001,`A1,`SUCCESS,`CNY,`29.00,`0,`0,`,`tea,\"green,`0.18000,`30.00,`0.00\r
`2026-03-01 11:00:00,`4200001,`A1,`REFUND,`CNY,`0.00,`5000001,`R1,`PROCESSING,`tea,`-0.03000,`0.00,`5.00\r
总交易单数,应结订单总金额,手续费总金额,订单总金额,申请退款总金额\r
`2.0,`29.00,`0.15,`30.00,`5.00\r\n";

#[test]
fn bills_need_no_layout() {
    let gbk = |text| encoding_rs::GBK.encode(text).0;
    let alipay =
        zip(&[("汇总.csv", &gbk("#汇总\n门店编号,合计\n1,2\n")), ("明细.csv", &gbk(ALIPAY))]);
    assert_eq!(
        briefly(&alipay, ""),
        ["3 A1 payment succeeded 30.00 CNY", "4 A1 refund succeeded 5.00 CNY"]
    );
    assert_eq!(
        briefly(WECHAT, ""),
        ["2 A1 payment succeeded 30.00 CNY", "3 A1 refund pending 5.00 CNY"]
    );
    let edited = WECHAT.replace("`tea,\"green", "\"tea, green\"");
    for lines in [read(alipay, ""), read(WECHAT, ""), read(edited, "")] {
        assert_eq!(lines[0].time.unwrap().to_string(), "2026-03-01T02:00:00Z");
        assert_eq!([0, 1].map(|at| lines[at].fee.unwrap().to_string()), ["0.18 CNY", "-0.03 CNY"]);
        assert_eq!([0, 1].map(|at| lines[at].refund_id.as_deref()), [None, Some("R1")]);
    }
}

#[test]
fn a_bill_must_agree_with_its_totals() {
    for bill in [ALIPAY, WECHAT] {
        let without =
            |word| bill.split_inclusive('\n').filter(|it| !it.contains(word)).collect::<String>();
        assert_refused(without("R1"), "", &["states a count"]);
        assert_refused(bill.replacen("29.00", "28.00", 1), "", &["states a sum", "29.00", "28.00"]);
        assert_refused(&bill[..bill.find("R1").unwrap()], "", &["cut short"]);
        assert_refused(bill.repeat(2), "", &["one bill at a time"]);
    }
}
