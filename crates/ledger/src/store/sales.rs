//! The table `payloom_sales`.

use std::collections::{BTreeMap, BTreeSet};

use super::connection::Tx;
use super::sql::{Sql, to_json};
use crate::error::Result;
use crate::rules::SaleBook;

/// By the sale's id. Two sinks may each have a sale under one id.
pub(crate) type Sales = BTreeMap<String, Vec<SaleBook>>;

/// Locks these sales, also those that have no book yet.
pub(crate) async fn lock(tx: &mut Tx, ids: BTreeSet<&str>) -> Result<Sales> {
    if ids.is_empty() {
        return Ok(Sales::new());
    }
    let sql = Sql::new(
        "INSERT INTO payloom_sales (sale_id, body) SELECT column1, '[]' FROM {rows} WHERE true \
         ORDER BY column1 ON CONFLICT (sale_id) DO UPDATE SET body = payloom_sales.body \
         RETURNING sale_id, body",
    );
    let rows = tx.run(sql.list(ids)).await?;
    rows.iter().map(|row| Ok((row.text("sale_id")?.to_owned(), row.json("body")?))).collect()
}

pub(crate) async fn update(tx: &mut Tx, sales: Sales) -> Result<()> {
    let rows = sales.into_iter().map(|(id, books)| Ok([id.into(), to_json(&books)?.into()]));
    let sql = "UPDATE payloom_sales SET body = column2 FROM {rows} WHERE sale_id = column1";
    tx.run_for(sql, rows.collect::<Result<_>>()?).await
}
