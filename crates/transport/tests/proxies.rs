use std::process::Command;

use payloom_core::{Error, ErrorKind, Outcome};
use payloom_transport::{HttpOptions, Repeat, Transport};

use crate::{
    post,
    server::{Server, closed_port, lose, reply},
    transport,
};

/// The error of a call through the proxy at `address`, which never shows the proxy's credentials.
async fn through(address: &str, scheme: &str) -> Error {
    let (provider, _held) = closed_port();
    let proxy = address.replace("://", "://PRIVATE:PRIVATE@");
    let options = HttpOptions::new().with_proxy(proxy).with_max_attempts(1);
    let transport = transport(&format!("{scheme}://{provider}"), options);
    let error = post(&transport, Repeat::Never).await.unwrap_err();
    assert!(!format!("{error:?} {transport:?}").contains("PRIVATE"), "{error:?}");
    error
}

#[tokio::test]
async fn a_dead_proxy_is_named() {
    let (dead, _held) = closed_port();
    let tls = cfg!(any(feature = "rustls", feature = "native-tls"));
    for scheme in ["http"].into_iter().chain(tls.then_some("https")) {
        let error = through(&format!("http://{dead}"), scheme).await;
        let words = format!("cannot connect to the proxy http://{dead} (set by `http.proxy`)");
        assert!(error.message().contains(&words), "{error}");
        assert_eq!(error.outcome(), Outcome::NotApplied);
    }
}

#[cfg(any(feature = "rustls", feature = "native-tls"))]
#[tokio::test]
async fn a_proxy_that_refuses_a_tunnel_is_named() {
    for (step, words) in [
        (reply(407, "", ""), "authorization required"),
        (reply(403, "", ""), "unsuccessful"),
        (lose(), "end of file"),
    ] {
        let proxy = Server::start([step]).await;
        let error = through(&proxy.url, "https").await;
        let named = format!("the proxy {} (set by `http.proxy`) gave no connection", proxy.url);
        assert!(error.message().contains(&named) && error.message().contains(words), "{error}");
        assert_eq!(error.outcome(), Outcome::NotApplied);
    }
}

#[tokio::test]
async fn a_proxy_that_takes_a_request_and_fails_is_named() {
    let proxy = Server::start([lose(), reply(407, "", "")]).await;
    let error = through(&proxy.url, "http").await;
    assert!(error.message().contains(&format!("through the proxy {}", proxy.url)), "{error}");
    assert_eq!(error.outcome(), Outcome::Unknown);

    let error = through(&proxy.url, "http").await;
    assert!(error.message().contains("a proxy asks for a user name and password"), "{error}");
    assert_eq!(error.outcome(), Outcome::NotApplied);
}

#[test]
fn a_password_that_would_pass_for_a_port_is_refused() {
    let options = HttpOptions::new().with_proxy("http://shop:4711/x@proxy.example");
    let error = Transport::new("acme", "http://localhost", options).unwrap_err();
    assert_eq!((error.kind(), error.field()), (ErrorKind::Config, Some("http.proxy")));
    assert!(error.message().contains("%2F") && !error.message().contains("4711"), "{error}");
}

/// It runs itself again with each environment. Building a transport connects to nothing.
#[test]
#[cfg_attr(not(any(feature = "rustls", feature = "native-tls")), ignore = "needs TLS")]
fn the_variable_that_chose_the_proxy_is_named() {
    if std::env::var_os("SHOW_TRANSPORT").is_some() {
        return println!("{:?}", transport("https://api.gateway.example", HttpOptions::new()));
    }
    for (variables, words) in [
        ("HTTPS_PROXY=http://u:4711@a:1 https_proxy=b:2", "http://a:1 (set by `HTTPS_PROXY`)"),
        ("https_proxy=b:2 ALL_PROXY=c:3", "http://b:2 (set by `https_proxy`)"),
        ("HTTPS_PROXY= https_proxy=b:2 all_proxy=c:3", "http://c:3 (set by `all_proxy`)"),
        ("HTTPS_PROXY=http://u:1@4711@a:1", "http://a:1 (set by `HTTPS_PROXY`)"),
        ("HTTPS_PROXY=http://u:4711/x@a:1", "`HTTPS_PROXY`, whose password needs"),
        ("HTTPS_PROXY=a:1 NO_PROXY=gateway.example", "proxy: None"),
        ("HTTP_PROXY=a:1", "proxy: None"),
    ] {
        let mut child = Command::new(std::env::current_exe().unwrap());
        for name in ["HTTPS_PROXY", "ALL_PROXY", "NO_PROXY"] {
            child.env_remove(name).env_remove(name.to_lowercase());
        }
        child.envs(variables.split(' ').filter_map(|pair| pair.split_once('=')));
        child.env("SHOW_TRANSPORT", "1").args(["--nocapture", "the_variable_that_chose"]);
        let shown = String::from_utf8(child.output().unwrap().stdout).unwrap();
        assert!(shown.contains(words) && !shown.contains("4711"), "{variables}: {shown}");
    }
}
