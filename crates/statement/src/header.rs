//! Which column holds what.

use crate::{
    error::{Error, Result, listed, quoted},
    layout::{Field, Layout},
    row::{Row, key},
};

/// A row that may be the header.
pub(crate) struct Header {
    pub(crate) row: Row,
    keys: Vec<String>,
}

/// The column of each field that the file has.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Columns([Option<usize>; Field::ALL.len()]);

impl Columns {
    pub(crate) fn get(&self, field: Field) -> Option<usize> {
        self.0[field as usize]
    }

    pub(crate) fn set(&mut self, field: Field, column: Option<usize>) {
        self.0[field as usize] = column;
    }

    fn holds(&self, column: usize) -> bool {
        self.0.contains(&Some(column))
    }

    /// Whether there is an id and an amount.
    pub(crate) fn suffice(&self) -> bool {
        let either = |a, b| self.get(a).or(self.get(b)).is_some();
        either(Field::OrderId, Field::ProviderRef) && either(Field::Amount, Field::PaidAmount)
    }

    pub(crate) fn count(&self) -> usize {
        self.0.iter().flatten().count()
    }
}

impl Header {
    pub(crate) fn new(row: &Row) -> Self {
        Self { keys: row.cells().map(key).collect(), row: row.clone() }
    }

    /// The column with this name, or else with its key.
    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        let (exact, key) = (self.row.cells().position(|cell| cell == name), key(name));
        exact.or_else(|| self.keys.iter().position(|it| *it == key)).filter(|_| !key.is_empty())
    }

    /// The columns that the layout names, and those of payloom's own that it leaves.
    pub(crate) fn columns(&self, layout: &Layout) -> Columns {
        let mut columns = Columns::default();
        for (field, name) in &layout.columns {
            columns.set(*field, self.find(name));
        }
        let named = |field| layout.columns.contains_key(&field);
        for (field, name) in Field::ALL.into_iter().chain([(Field::Type, "direction")]) {
            // A provider's "Paid amount" must not displace the column that was chosen for amounts.
            let displaces = field == Field::PaidAmount && named(Field::Amount);
            if !named(field) && !displaces && columns.get(field).is_none() {
                columns.set(field, self.find(name).filter(|column| !columns.holds(*column)));
            }
        }
        columns
    }

    /// Whether it is that of payloom's own export, which `layout` is not about.
    pub(crate) fn is_export(&self, layout: &Layout) -> bool {
        let has = |name: &str| self.row.filled().any(|cell| cell == name);
        ["order_id", "provider_ref", "type", "amount", "currency"].into_iter().all(has)
            && layout.columns.values().any(|name| !name.is_empty() && self.find(name).is_none())
    }

    /// Refuses a header under which lines could be misread.
    pub(crate) fn check(&self, columns: &Columns, layout: &Layout) -> Result<()> {
        for (field, own) in Field::ALL {
            let written = layout.columns.get(&field);
            let refusal = match (columns.get(field), written) {
                (Some(column), _) => {
                    let name = self.row.cell(column);
                    let exact = name == written.map_or(own, String::as_str);
                    let mut others = (0..self.keys.len()).filter(|other| *other != column);
                    let twin = |other: usize| {
                        self.row.cell(other) == name || (!exact && self.keys[other] == key(name))
                    };
                    others.any(twin).then(|| {
                        Error::new("two columns have this name: rename or remove one")
                            .in_column(name)
                    })
                }
                (None, Some(name)) if name.is_empty() => None,
                (None, Some(name)) => {
                    let fault =
                        format!("there is no column {}, only {}", quoted(name), self.names());
                    Some(Error::new(fault).advise(format!("correct `columns.{own}`")))
                }
                (None, None) if field == Field::Currency && layout.currency.is_some() => None,
                (None, None) if matches!(field, Field::Status | Field::Type | Field::Currency) => {
                    self.likely(field, columns).map(|column| self.unmapped(field, column))
                }
                (None, None) => None,
            };
            if let Some(error) = refusal {
                return Err(error.at(self.row.number));
            }
        }
        Ok(())
    }

    fn unmapped(&self, field: Field, column: usize) -> Error {
        let (own, name) = (field.name(), self.row.cell(column));
        let harm = if field == Field::Currency { "pass for the order's" } else { "count as paid" };
        Error::new(format!("this may be each line's {own}, without which all would {harm}"))
            .in_column(name)
            .advise(format!(
                "set `columns.{own} = {}`, or `columns.{own} = \"\"` if the file has no {own}",
                quoted(name)
            ))
    }

    /// Lists the columns, with a table of settings to start from.
    pub(crate) fn unrecognised(&self, layout: &Layout) -> Error {
        use Field::*;
        let (mut columns, mut table) = (self.columns(layout), Vec::new());
        for field in [Status, Type, Time, Currency, Fee, RefundId, Amount, OrderId, ProviderRef] {
            columns.set(field, columns.get(field).or_else(|| self.likely(field, &columns)));
        }
        for (field, own) in Field::ALL {
            let needed = match field {
                OrderId => columns.get(ProviderRef).is_none(),
                Amount => columns.get(PaidAmount).is_none(),
                _ => false,
            };
            match columns.get(field) {
                Some(at) => table.push(format!("columns.{own} = {}", quoted(self.row.cell(at)))),
                None if needed => table.push(format!("columns.{own} = \"?\"")),
                None => {}
            }
        }
        if columns.get(Currency).is_none() {
            table.push("# currency = \"USD\"".to_owned());
        }
        let fault = "the columns for an order's id and its amount are not both recognised";
        Error::new(format!("{fault}. The header is {}", self.names()))
            .at(self.row.number)
            .with_table(table.join("\n"))
    }

    fn names(&self) -> String {
        listed(self.row.filled())
    }

    /// The free column whose name most suggests `field`.
    fn likely(&self, field: Field, columns: &Columns) -> Option<usize> {
        let hints = match field {
            Field::OrderId => {
                "orderid orderno merchantorder outtradeno 订单号 주문번호 order invoice"
            }
            Field::ProviderRef => "transactionid txnid tradeno 交易号 流水号 거래번호 reference",
            Field::Type => {
                "type kind direction debitcredit creditdebit drcr crdr 类型 類型 收支 유형 구분"
            }
            Field::Status => "status state result outcome success failed 状态 狀態 结果 상태 결과",
            Field::Amount => "gross amount 金额 금액 paid total betrag",
            Field::Currency => "currency ccy 币种 货币 통화",
            Field::Fee => "fee commission 手续费 服务费 수수료",
            Field::RefundId => "refundid refundno 退款单号",
            Field::Time => "finished completed time date 时间 日期 일시 created",
            Field::PaidAmount | Field::RefundRef => "",
        };
        let unrelated = "card account device customer user bank browser file content method billing \
                         shipping address statement estate product item fee tax channel wallet 卡 카드";
        let about_lines = |key: &str| {
            !matches!(field, Field::Status | Field::Type)
                || (field == Field::Status && key.contains("status") && !key.contains("shipping"))
                || !unrelated.split_whitespace().any(|word| key.contains(word))
        };
        hints.split_whitespace().find_map(|hint| {
            let fits = |key: &str| key.contains(hint) && about_lines(key);
            (0..self.keys.len()).find(|at| !columns.holds(*at) && fits(&self.keys[*at]))
        })
    }
}
