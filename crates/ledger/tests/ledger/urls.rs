//! Each parameter of a database's URL is obeyed, or refused by name.

use payloom_core::{ErrorKind, Providers};
use payloom_ledger::Ledger;

use crate::harness::*;

pub(crate) async fn assert_refused(url: &str, named: &str) {
    let error = Ledger::open(url, Providers::new()).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Config, "{named}: {error}");
    assert!(error.to_string().contains(named), "{named}: {error}");
    assert!(!format!("{error:?}").contains("hunter2"), "{error:?}");
}

/// A URL whose server never answers.
fn silent_server() -> (std::net::TcpListener, String) {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("postgres://shop:hunter2@{}/shop", listener.local_addr().unwrap());
    (listener, url)
}

#[tokio::test]
async fn postgres_parameter_that_would_be_dropped_is_refused() {
    let (_server, url) = silent_server();
    for name in ["search_path", "schema", "connect_timeout", "sslpassword", "options[work_mem"] {
        assert_refused(&format!("{url}?{name}=hunter2"), &format!("`{name}`")).await;
    }
    assert_refused(&format!("{url}?schema=live"), "options[search_path]").await;
    assert_refused(&format!("{url}?password=x#hunter2"), "percent-encoded").await;
    assert_refused("postgres://127.0.0.1:1?hunter2=x@127.0.0.1/shop", "percent-encoded").await;
}

#[tokio::test]
async fn postgres_parameter_with_a_wrong_value_is_named() {
    let ((_server, url), folder) = (silent_server(), tempfile::tempdir().unwrap());
    let [absent, text, pem] = ["absent", "text", "pem"].map(|name| folder.path().join(name));
    std::fs::write(&text, "hunter2").unwrap();
    std::fs::write(&pem, "-----BEGIN CERTIFICATE-----").unwrap();
    let [absent, text, pem] = [&absent, &text, &pem].map(|path| path.display());
    for (parameters, named) in [
        ("sslmode=required".to_owned(), "`sslmode`"),
        ("port=high".to_owned(), "`port`"),
        ("hostaddr=here".to_owned(), "`hostaddr`"),
        ("statement-cache-capacity=-1".to_owned(), "`statement-cache-capacity`"),
        (format!("sslmode=verify-full&sslrootcert={absent}"), "`sslrootcert`"),
        (format!("sslmode=verify-full&sslrootcert={text}"), "`sslrootcert`"),
        (format!("sslrootcert={pem}"), "`sslmode`"),
        (format!("sslmode=require&sslcert={pem}"), "`sslkey`"),
        (format!("sslmode=require&sslcert={pem}&sslkey={absent}"), "`sslkey`"),
    ] {
        assert_refused(&format!("{url}?{parameters}"), named).await;
    }
}

#[tokio::test]
async fn sqlite_parameter_is_obeyed_or_refused() {
    let world = World::new(Database::sqlite());
    let with = |parameter: &str| format!("{}?{parameter}", world.db.url);
    for mode in ["mode=rw", "mode=ro"] {
        assert_refused(&with(mode), "no ledger").await;
    }
    world.builder().open(&with("mode=memory")).await.unwrap();
    assert!(!world.db.file().exists());

    world.open().await.pay("wallets", "A").await.unwrap();
    for (parameter, named) in [
        ("journal_mode=delete", "`journal_mode`"),
        ("mode=write", "`mode`"),
        ("immutable=1", "`immutable`"),
        ("vfs=absent", "`vfs`"),
    ] {
        assert_refused(&with(parameter), named).await;
    }
    let reader = world.shop(world.builder().open(&with("mode=ro")).await.unwrap());
    assert_eq!(reader.order("A").await.order_id, "A");
    let error = reader.pay("wallets", "B").await.unwrap_err();
    assert!(error.to_string().contains("readonly"), "{error}");
}

#[tokio::test]
async fn sqlite_file_whose_name_looks_like_a_parameter_is_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mode=memory.db");
    Ledger::open(&format!("sqlite:{}", file.display()), Providers::new()).await.unwrap();
    assert!(file.exists());
}
