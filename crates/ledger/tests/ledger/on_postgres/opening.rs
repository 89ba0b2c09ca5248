//! A server that the ledger cannot use as it was told to.

use crate::harness::*;
use crate::urls::assert_refused;

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn database_that_cannot_hold_all_text_is_refused() {
    let (server, name) = (Database::server("application_name=tests"), "payloom_test_latin1");
    server
        .run(&format!("CREATE DATABASE {name} ENCODING LATIN1 LOCALE 'C' TEMPLATE template0"))
        .await;
    let latin = Database::server(&format!("dbname={name}"));
    assert_refused(&latin.url, "LATIN1").await;
    assert_eq!(latin.count("pg_tables WHERE tablename LIKE 'payloom%'").await, 0);
    server.run(&format!("DROP DATABASE {name} WITH (FORCE)")).await;
}

#[tokio::test]
#[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
async fn parameter_that_the_server_cannot_obey_is_named() {
    for (parameter, named) in [
        ("sslmode=require", "`sslmode`"),
        ("options[search_path]=absent", "`search_path`"),
        ("options[serch_path]=live", "serch_path"),
        ("options[work_mem]=plenty", "work_mem"),
    ] {
        assert_refused(&Database::server(parameter).url, named).await;
    }
}
