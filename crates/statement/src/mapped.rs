//! Rows under payloom's own columns, or a layout's, as lines.

use payloom_core::{Currency, Decimal, LineKind, Money, StatementLine, Status};

use crate::{
    cells::{Cell, Context},
    error::{Error, Result},
    layout::Field,
    row::{Row, key, narrow},
    value::{
        amount::currency_of_sign,
        words::{Seen, Standing},
    },
};

const TOTALS: [&str; 17] = [
    "total", "totals", "subtotal", "grand", "sum", "summe", "gesamt", "count", "合计", "总计",
    "小计", "合計", "總計", "汇总", "합계", "총계", "소계",
];

pub(crate) struct Mapped {
    statuses: Seen<Standing>,
    types: Seen<(LineKind, Option<Status>)>,
    /// For lines that name none.
    currency: Currency,
    /// The amounts so far, as they are written.
    sum: Decimal,
    /// How many cells the first line has.
    width: Option<usize>,
    /// A row that was taken for the total by its amount alone. No line may follow it.
    bare_total: Option<u64>,
}

impl Mapped {
    pub(crate) fn new(currency: Currency) -> Self {
        Self {
            statuses: Seen::new(),
            types: Seen::new(),
            currency,
            sum: Decimal::ZERO,
            width: None,
            bare_total: None,
        }
    }

    /// `None` for a row that is not a line.
    pub(crate) fn line(&mut self, context: &Context, row: &Row) -> Result<Option<StatementLine>> {
        let cell = |field| Cell::of(context, row, field);
        let (order_id, provider_ref) = (cell(Field::OrderId), cell(Field::ProviderRef));
        let (kind, status, time) = (cell(Field::Type), cell(Field::Status), cell(Field::Time));
        let (ordered, paid) = (cell(Field::Amount), cell(Field::PaidAmount));
        let amount = if paid.is_blank() && ordered.exists() { ordered } else { paid };
        let id = if order_id.is_blank() && provider_ref.exists() { provider_ref } else { order_id };
        if self.is_furniture(context, row, id, amount, [kind, status, time]) {
            return Ok(None);
        }
        if let Some(number) = self.bare_total {
            let error = Error::new("it has an amount, and neither an order's id nor a label");
            return Err(error.at(number));
        }
        self.check_width(context, row)?;

        let (kind, status) = self.meaning(context, kind, status)?;
        if id.is_blank() && kind != LineKind::Other {
            let error = id.error("is where the order's id should be");
            return Err(error.advise("list the type of lines that have no order in `types.other`"));
        }
        let code = cell(Field::Currency);
        let named = (!code.is_blank()).then(|| Currency::new(&narrow(code.text))).transpose();
        let named = named.map_err(|_| {
            code.error("is not a currency code")
                .advise(r#"set `currency`, and `columns.currency = ""`"#)
        })?;
        let (value, beside) = match amount.amount(named.unwrap_or(self.currency))? {
            Some(amount) => amount,
            None if status != Status::Succeeded || kind == LineKind::Other => (Decimal::ZERO, None),
            None => return Err(amount.error("is where the amount should be")),
        };
        if named.zip(beside).is_some_and(|(named, beside)| named != beside) {
            return Err(amount.error("is not in the currency of its line"));
        }
        if value.is_sign_negative() && matches!(kind, LineKind::Payment | LineKind::Order) {
            return Err(amount
                .error("is negative, and nothing says that its line is a refund or payout")
                .advise("name the column that does in `columns.type`, and its words in `types`"));
        }
        self.sum = self.sum.saturating_add(value);
        let mut currency = named.or(beside).unwrap_or(self.currency);
        if currency == "XXX"
            && let Some(code) = currency_of_sign(amount.text)
        {
            let unsure =
                || amount.error("has a sign that several currencies use").advise("set `currency`");
            currency = Currency::new(code).map_err(|_| unsure())?;
        }

        let mut line = StatementLine::new(kind, status, Money::new(value.abs(), currency));
        let fee = cell(Field::Fee).amount(currency)?;
        line.fee = fee.map(|(fee, beside)| Money::new(fee, beside.unwrap_or(currency)));
        line.order_id = order_id.id()?;
        line.provider_ref = provider_ref.id()?;
        line.refund_id = cell(Field::RefundId).id()?;
        line.refund_ref = cell(Field::RefundRef).id()?;
        line.time = time.time()?;
        Ok(Some(line))
    }

    fn meaning(
        &mut self,
        context: &Context,
        kind: Cell,
        status: Cell,
    ) -> Result<(LineKind, Status)> {
        let layout = &context.layout;
        let (kind, implied) = if kind.exists() {
            let meanings = "`payment`, `payout`, `refund`, `reversal` or `other`";
            let known = self.types.get(kind.text, |word| layout.types.read(word));
            known.ok_or_else(|| kind.unknown("type", "types", meanings))?
        } else {
            (LineKind::Order, None)
        };
        let optional = implied.is_some() || kind == LineKind::Other;
        if !status.exists() || (optional && status.is_blank()) {
            return Ok((kind, implied.unwrap_or(Status::Succeeded)));
        }
        Ok(match (self.statuses.get(status.text, |word| layout.statuses.read(word)), kind) {
            (Some(Standing::Succeeded), _) => (kind, Status::Succeeded),
            (Some(Standing::Pending), _) => (kind, Status::Pending),
            (Some(Standing::Failed), _) | (Some(_), LineKind::Refund | LineKind::Other) => {
                (kind, Status::Failed)
            }
            (Some(Standing::Reversed), _) => (LineKind::Reversal, Status::Succeeded),
            (None, _) => {
                return Err(status.unknown(
                    "status",
                    "statuses",
                    "`succeeded`, `failed` or `pending`",
                ));
            }
        })
    }

    /// Whether the row is empty, a rule, a note, a total, or the header again.
    fn is_furniture(
        &mut self,
        context: &Context,
        row: &Row,
        id: Cell,
        amount: Cell,
        details: [Cell; 3],
    ) -> bool {
        let has_amount = amount.text.contains(char::is_numeric);
        let no_id = id.is_blank() || !id.text.contains(char::is_alphanumeric);
        let details = || details.iter().filter(|cell| !cell.is_blank());
        if !no_id && has_amount && details().next().is_some() {
            return false;
        }
        let Some(first) = row.filled().next() else { return true };
        if !has_amount {
            let note = first.starts_with('#') || first.contains([' ', ':', '：']);
            return no_id
                || (note && first == id.text && row.filled().count() == 1)
                || (details().next().is_none() && is_label(id.text))
                || row.filled().map(key).eq(context.header.row.filled().map(key));
        }
        if !details().all(|cell| is_label(cell.text)) {
            return false;
        }
        if !no_id {
            return is_label(id.text);
        }
        if row.filled().any(is_label) {
            return true;
        }
        let is_sum = matches!(amount.amount(self.currency), Ok(Some((it, _))) if it == self.sum);
        self.bare_total = self.bare_total.or(is_sum.then_some(row.number));
        is_sum
    }

    /// A delimiter in a cell with no quotation marks, as in `1,500`, moves the cells after it.
    fn check_width(&mut self, context: &Context, row: &Row) -> Result<()> {
        if context.table.is_sheet() {
            return Ok(());
        }
        let (columns, usual) = (context.header.row.len(), *self.width.get_or_insert(row.len()));
        let spills = (columns..row.len()).any(|column| !row.cell(column).is_empty());
        let fault = if spills || (row.len() != usual && row.len().max(usual) > columns) {
            "here or above, a cell that holds the separator needs quotation marks"
        } else if row.unfinished && row.len() < columns.min(usual.max(2)) {
            "the file is cut short"
        } else {
            return Ok(());
        };
        Err(Error::new(format!("it has {} cells, and the header {columns}: {fault}", row.len())))
    }
}

/// Such as `Total`, `Total (3 rows)` or `Printed:`, and not the id `TOTAL-1`.
fn is_label(text: &str) -> bool {
    let word = text.split([' ', ':', '：', '(', '（']).next().unwrap_or_default();
    text.ends_with([':', '：']) || TOTALS.iter().any(|total| total.eq_ignore_ascii_case(word))
}
