//! The daily bills of Alipay and WeChat Pay, which state their own totals.

use payloom_core::{Currency, Decimal, LineKind, Money, StatementLine, Status};

use crate::{
    cells::{Cell, Context},
    error::{Error, Result},
    file::Quoting,
    header::{Columns, Header},
    layout::Field,
    row::{Row, narrow},
    value::{Reading, amount},
};

/// A name that only these bills have, by which their encoding is known.
pub(crate) const TELLTALE: &str = "商户订单号";

/// Each field's column, by its present name and then its older ones.
type Names = &'static [(Field, &'static [&'static str])];

const ALIPAY: Names = &[
    (Field::OrderId, &[TELLTALE]),
    (Field::ProviderRef, &["支付宝交易号"]),
    (Field::Type, &["业务类型"]),
    (Field::Amount, &["订单金额（元）"]),
    (Field::Time, &["完成时间"]),
    (Field::Fee, &["服务费（元）"]),
    (Field::RefundId, &["退款批次号/请求号"]),
];

const WECHAT: Names = &[
    (Field::OrderId, &[TELLTALE]),
    (Field::ProviderRef, &["微信订单号"]),
    (Field::Type, &["交易状态"]),
    (Field::Amount, &["订单金额", "总金额", "应结订单金额"]),
    (Field::Time, &["交易时间"]),
    (Field::Fee, &["手续费"]),
    (Field::Currency, &["货币种类"]),
    (Field::Status, &["退款状态"]),
    (Field::RefundId, &["商户退款单号"]),
    (Field::RefundRef, &["微信退款单号"]),
];

const WECHAT_COUNT: &str = "总交易单数";

/// The columns that WeChat Pay adds up, and the names of each one's total.
const WECHAT_SUMS: [(&str, &[&str]); 6] = [
    ("订单金额", &["订单总金额"]),
    ("应结订单金额", &["应结订单总金额"]),
    ("总金额", &["总交易额"]),
    ("申请退款金额", &["申请退款总金额"]),
    ("退款金额", &["退款总金额", "总退款金额"]),
    ("手续费", &["手续费总金额"]),
];

pub(crate) struct Bill {
    vendor: Vendor,
    currency: Currency,
    /// The totals have been read and found right.
    whole: bool,
}

enum Vendor {
    Alipay {
        name: Option<usize>,
        received: Option<usize>,
        /// The count and sum of payments, and of refunds, until each is checked.
        totals: [Option<(u64, Decimal)>; 2],
    },
    WeChat {
        refunded: Option<usize>,
        count: u64,
        sums: Vec<(Option<usize>, Decimal)>,
        totals_header: Option<Header>,
    },
}

impl Bill {
    pub(crate) fn recognise(header: &Header, yuan: Currency) -> Option<(Self, Columns)> {
        header.find(TELLTALE)?;
        let find = |names: &[&str]| names.iter().find_map(|name| header.find(name));
        let columns = |names: Names| {
            let mut columns = Columns::default();
            names.iter().for_each(|(field, names)| columns.set(*field, find(names)));
            (columns.suffice() && names[..5].iter().all(|it| columns.get(it.0).is_some()))
                .then_some(columns)
        };
        let (vendor, columns) = if let Some(columns) = columns(ALIPAY) {
            let (name, received) = (find(&["商品名称"]), find(&["商家实收（元）"]));
            (Vendor::Alipay { name, received, totals: [Some((0, Decimal::ZERO)); 2] }, columns)
        } else {
            let sums = WECHAT_SUMS.map(|(name, _)| (header.find(name), Decimal::ZERO)).into();
            let refunded = find(&["申请退款金额", "退款金额"]);
            (Vendor::WeChat { refunded, count: 0, sums, totals_header: None }, columns(WECHAT)?)
        };
        Some((Self { vendor, currency: yuan, whole: false }, columns))
    }

    pub(crate) fn quoting(&self, header: &Header) -> Quoting {
        match self.vendor {
            Vendor::Alipay { .. } => Quoting::WithinLine,
            Vendor::WeChat { .. } => Quoting::Backticks(header.row.len()),
        }
    }

    /// `None` for a row that is not a line.
    pub(crate) fn line(
        &mut self,
        context: &Context,
        row: &mut Row,
    ) -> Result<Option<StatementLine>> {
        if row.filled().next().is_none() || self.read_totals(row)? {
            return Ok(None);
        }
        if self.whole {
            return Err(Error::new(
                "there is more after the bill's totals: use one bill at a time",
            ));
        }
        if row.unfinished {
            return self.finish().map(|()| None);
        }
        if let Vendor::Alipay { name: Some(name), .. } = self.vendor {
            // A product's name may hold commas, and has no quotation marks. Two times follow it.
            let is_time = |at| row.cell(at).starts_with("20") && row.cell(at).contains(':');
            let extra = row.len().saturating_sub(context.header.row.len());
            let commas = (0..=extra).find(|it| is_time(name + it + 1) && is_time(name + it + 2));
            row.merge(name, commas.unwrap_or(0));
        }
        let (row, yuan) = (&*row, self.currency);
        let cell = |field| Cell::of(context, row, field);
        let value = |cell: Cell| cell.amount(yuan).map(|it| it.map(|(value, _)| value));
        let summed = |column| value(Cell::at(context, row, column)).map(Option::unwrap_or_default);
        let (word, mut amount, mut fee) =
            (cell(Field::Type), cell(Field::Amount), value(cell(Field::Fee))?);
        let kind = match word.text.to_ascii_uppercase().as_str() {
            "交易" | "SUCCESS" => LineKind::Payment,
            "退款" | "REFUND" => LineKind::Refund,
            "REVOKED" => LineKind::Reversal,
            _ => return Err(word.error("is not a kind of line that these bills are known to have")),
        };
        match &mut self.vendor {
            Vendor::Alipay { received, totals, .. } => {
                fee = fee.map(|fee| Decimal::ZERO - fee);
                if let Some((count, sum)) = &mut totals[usize::from(kind != LineKind::Payment)] {
                    (*count, *sum) = (*count + 1, sum.saturating_add(summed(*received)?));
                }
            }
            Vendor::WeChat { refunded, count, sums, .. } => {
                *count += 1;
                for (column, sum) in sums {
                    *sum = sum.saturating_add(summed(*column)?);
                }
                if kind != LineKind::Payment && refunded.is_some() {
                    amount = Cell::at(context, row, *refunded);
                }
            }
        }
        let (word, code) = (cell(Field::Status), cell(Field::Currency));
        let status = match word.text.to_ascii_uppercase().as_str() {
            "" | "SUCCESS" => Status::Succeeded,
            "PROCESSING" | "CHANGE" | "ABNORMAL" => Status::Pending,
            "FAIL" | "CLOSED" | "REFUNDCLOSE" => Status::Failed,
            _ => return Err(word.error("is not a status that these bills are known to have")),
        };
        let currency = if code.is_blank() { Ok(yuan) } else { Currency::new(code.text) };
        let currency = currency.map_err(|_| code.error("is not a currency code"))?;
        let size = value(amount)?.filter(|it| kind != LineKind::Payment || it.is_sign_positive());
        let size = size.ok_or_else(|| amount.error("is not the amount of such a line"))?.abs();

        let id = |field| cell(field).id().map(|id| id.filter(|id| id != "0"));
        let mut line = StatementLine::new(kind, status, Money::new(size, currency));
        line.fee = fee.map(|fee| Money::new(fee, currency));
        line.order_id = cell(Field::OrderId).id()?;
        line.provider_ref = cell(Field::ProviderRef).id()?;
        line.refund_id = id(Field::RefundId)?;
        line.refund_ref = id(Field::RefundRef)?;
        line.time = cell(Field::Time).time()?;
        Ok(Some(line))
    }

    /// Checks the row if it belongs to the totals, and tells whether it does.
    fn read_totals(&mut self, row: &Row) -> Result<bool> {
        match &mut self.vendor {
            Vendor::Alipay { totals, .. } if row.cell(0).starts_with('#') => {
                let text = narrow(&row.filled().collect::<String>()).into_owned();
                for (label, total) in ["#交易合计:", "#退款合计:"].into_iter().zip(&mut *totals)
                {
                    if let Some(rest) = text.strip_prefix(label)
                        && let Some((count, sum)) = total.take()
                    {
                        let (stated, rest) = rest.split_once('笔').unwrap_or_default();
                        agree("count", stated, count.into())?;
                        let stated = rest.split_once('共').and_then(|it| it.1.split_once('元'));
                        agree("sum of 商家实收", stated.unwrap_or_default().0, sum)?;
                    }
                }
                self.whole = totals.iter().all(Option::is_none);
            }
            Vendor::WeChat { count, sums, totals_header, .. } => match totals_header.take() {
                Some(header) => {
                    let stated = header.find(WECHAT_COUNT).map_or("", |at| row.cell(at));
                    agree("count", stated, (*count).into())?;
                    for ((name, totals), (column, sum)) in WECHAT_SUMS.iter().zip(sums) {
                        let total = totals.iter().find_map(|name| header.find(name));
                        if let Some(at) = column.and(total) {
                            agree(&format!("sum of {name}"), row.cell(at), *sum)?;
                        }
                    }
                    self.whole = true;
                }
                None if row.cells().any(|cell| cell == WECHAT_COUNT) => {
                    *totals_header = Some(Header::new(row));
                }
                None => return Ok(false),
            },
            Vendor::Alipay { .. } => return Ok(false),
        }
        Ok(true)
    }

    /// Called at the end of the file.
    pub(crate) fn finish(&self) -> Result<()> {
        let fault = "the bill ends before its totals, so it is cut short: download it again";
        if self.whole { Ok(()) } else { Err(Error::new(fault)) }
    }
}

/// Totals are stated to the cent, and fees have more places.
fn agree(what: &str, stated: &str, found: Decimal) -> Result<()> {
    let stated = match amount::read(stated.trim()) {
        Some((Reading::Sure(stated, _) | Reading::Either([(_, stated), _]), _)) => stated,
        None => return Err(Error::new(format!("the bill's {what} is missing: download it again"))),
    };
    if (stated.abs() - found.abs()).abs() <= Decimal::new(5, 3) {
        return Ok(());
    }
    Err(Error::new(format!(
        "the bill states a {what} of {stated}, and its lines give {found}: download it again"
    )))
}
