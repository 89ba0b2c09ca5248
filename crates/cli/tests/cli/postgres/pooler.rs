//! PgBouncer between the command line and its ledger.

use xtask::postgres::{Pooler, Server};

use crate::shop::{EXPECT, Shop};

#[test]
#[ignore = "needs PostgreSQL and PgBouncer: run `cargo xtask postgres`"]
fn pgbouncer_works_as_installed_and_in_transaction_mode() {
    let (shop, server) = (Shop::new(), Server::start().unwrap());
    for (id, settings) in [("A", ""), ("B", "pool_mode = transaction")] {
        let pooler = Pooler::start(&server, settings).unwrap();
        let database = format!("--database {}", server.url_through(pooler.port()));
        shop.json(&format!("{EXPECT} {id} {database}"));
        shop.json(&format!("orders mark-succeeded --order {id} --reason x {database}"));
    }
    assert_eq!(shop.column(&format!("events --database {}", server.url()), "order_id"), "A B");
}

#[test]
#[ignore = "needs PostgreSQL and PgBouncer: run `cargo xtask postgres`"]
fn what_cannot_work_through_pgbouncer_exits_2_and_names_its_setting() {
    let (shop, server) = (Shop::new(), Server::start().unwrap());
    shop.json(&format!("{EXPECT} A --database {}", server.url()));
    let schema = "?options[search_path]=live";
    for (settings, parameters, named) in [
        ("pool_mode = statement", "", "`pool_mode`"),
        ("pool_mode = transaction", "?statement-cache-capacity=9", "`pool_mode`"),
        ("", schema, "`connect_query`"),
        ("ignore_startup_parameters = options", schema, "`ignore_startup_parameters`"),
        ("", "?dbname=absent", "`[databases]`"),
        ("", "?password=wrong", "`auth_file`"),
    ] {
        let pooler = Pooler::start(&server, settings).unwrap();
        let orders = format!("orders --database {}{parameters}", server.url_through(pooler.port()));
        // Prepared statements clash only with those that an earlier client has left.
        shop.run(&orders);
        shop.run(&orders).exits(2).says(named);
    }
}
