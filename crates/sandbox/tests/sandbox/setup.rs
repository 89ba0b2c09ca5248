use payloom_sandbox::{Behaviour, ErrorKind, Sandbox};

#[tokio::test]
async fn the_configuration_is_toml_whatever_the_callback_address_holds() {
    let sandbox = Sandbox::start().await.unwrap();
    let base = "http://127.0.0.1/\"\\\n\u{7f}é";
    let text = sandbox.config_toml(&format!("{base}/"));
    let config = toml::de::DeTable::parse(&text).unwrap().into_inner();
    let setting = |table: &str, name: &str, key: &str| {
        let entry = config[table].get_ref().get(name).unwrap().get_ref();
        entry.get(key).unwrap().get_ref().as_str().unwrap().to_owned()
    };
    assert_eq!(setting("providers", "wallets", "notify_url"), format!("{base}/callbacks/wallets"));
    assert_eq!(setting("providers", "oc", "type"), "oc-callback");
    for (table, name) in
        [("providers", "wallets"), ("providers", "exchange"), ("sinks", "creators")]
    {
        assert_eq!(setting(table, name, "base_url"), sandbox.base_url(name).unwrap());
    }
}

#[tokio::test]
async fn the_server_stops_with_its_last_handle() {
    use std::io::Read;

    let sandbox = Sandbox::start().await.unwrap();
    let mut connection = std::net::TcpStream::connect(sandbox.addr()).unwrap();
    drop(sandbox.clone());
    let http = reqwest::Client::builder().no_proxy().build().unwrap();
    assert_eq!(http.get(sandbox.url()).send().await.unwrap().status(), 200);

    drop(sandbox);
    connection.set_read_timeout(Some(crate::merchant::LIMIT)).unwrap();
    let read = tokio::task::spawn_blocking(move || connection.read(&mut [0]));
    assert_eq!(read.await.unwrap().unwrap(), 0);
}

#[tokio::test]
async fn a_bad_setting_is_named() {
    let running = Sandbox::start().await.unwrap();
    for (builder, cause) in [
        (Sandbox::builder().speed_up(0), "speed_up"),
        (Sandbox::builder().balance("wallets", "PHP", "1,000"), "1,000"),
        (Sandbox::builder().balance("exchange", "PHP", "1"), "only CNY"),
        (Sandbox::builder().behaviour("oc", Behaviour::Older), "one behaviour"),
        (Sandbox::builder().addr(running.addr()), "cannot listen"),
    ] {
        let error = builder.start().await.unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[tokio::test]
async fn a_refused_control_changes_nothing() {
    let sandbox = Sandbox::start().await.unwrap();
    let order = sandbox.payment("oc", "A");
    assert_eq!(order.settle().unwrap_err().kind(), ErrorKind::NotFound);
    let before = order.create("1.2345", "usdt").unwrap();
    assert_eq!([&before.amount, &before.currency], ["1.2345", "USDT"]);
    for amount in ["", "0", "-1", "1e3", ".5", "1.", "1_0", "1.2.3", " 1", &"9".repeat(40)] {
        assert_eq!(
            order.settle_for(amount).unwrap_err().kind(),
            ErrorKind::InvalidInput,
            "{amount}"
        );
    }
    assert_eq!(order.create("2", "USD").unwrap_err().kind(), ErrorKind::WrongState);
    assert_eq!(order.reverse().unwrap_err().kind(), ErrorKind::WrongState);
    assert_eq!(order.dispute().unwrap_err().kind(), ErrorKind::Unsupported);
    let as_payout = sandbox.payout("oc", &before.provider_ref).settle();
    assert_eq!(as_payout.unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(sandbox.orders(), [before]);
}
