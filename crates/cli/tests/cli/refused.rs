//! `listen --keep-refused`, and `verify` on what it keeps.

use std::fs;

use payloom::sandbox::SignedCallback;

use crate::{
    http::{answer, begin, deliver, head, request},
    program::Running,
    shop::Shop,
};

const KEEP: &str = "--json --keep-refused refused";

fn kept_file(listen: &Running) -> Option<String> {
    listen.object_with(r#""log":"callback""#)["file"].as_str().map(str::to_owned)
}

fn sizes(shop: &Shop) -> Vec<u64> {
    let files = fs::read_dir(shop.path("refused")).unwrap();
    files.map(|file| file.unwrap().metadata().unwrap().len()).collect()
}

#[test]
fn a_refused_callback_is_verified_from_its_file_once_the_secret_is_right() {
    let shop = Shop::new();
    shop.configure("merchant_uid", "scheme = \"raw-body\"\nmerchant_uid");
    let callback = SignedCallback::payment("oc", "A-1", "5", "USD").build().unwrap();
    let body = format!("{}\r\n\r\n", callback.body());
    let signature = shop.pipe("sign oc", &body).stdout;
    let right = shop.read("payloom.toml");
    shop.configure(payloom::sandbox::credentials::OC_SECRET, "mistyped");

    let (listen, addr) = shop.listen(KEEP);
    let headers = format!(
        "Oc-Signature: {}\r\nAuthorization: Basic hidden\r\nCookie: hidden\r\nX-Api-Key: hidden\r\n",
        signature.trim_end()
    );
    let start = head("POST", "/callbacks/oc?token=hidden", &headers, body.len());
    assert_eq!(answer(begin(&addr, &(start + &body))).0, 401);
    let file = kept_file(&listen).unwrap();
    let kept = shop.read(&file);
    assert!(kept.ends_with(&body) && !kept.contains("hidden"), "{kept}");
    #[cfg(unix)]
    for (path, mode) in [(&*file, 0o600), ("refused", 0o700)] {
        use std::os::unix::fs::PermissionsExt;
        assert_eq!(fs::metadata(shop.path(path)).unwrap().permissions().mode() & 0o777, mode);
    }

    let failed = shop.pipe("verify oc --json", &kept).exits(1);
    assert_eq!(failed.error()["kind"], "unverified_callback");
    shop.write("payloom.toml", &right);
    shop.pipe("verify oc", &kept).exits(0).prints("A-1");
    shop.pipe("verify oc -H Oc-Signature:00", &kept).exits(1);
    shop.pipe("verify oc", &kept[..40]).exits(2).says("its headers cannot be read");
}

#[test]
fn only_callbacks_that_are_at_fault_are_kept_and_only_when_asked() {
    let shop = Shop::new();
    let (listen, addr) = shop.listen("--json");
    request(&addr, "POST", "/callbacks/wallets", "?");
    assert_eq!(kept_file(&listen), None);

    let (listen, addr) = shop.listen("--keep-refused refused");
    let paid = SignedCallback::payment("wallets", "A", "5", "PHP").build().unwrap();
    assert_eq!(deliver(&addr, "wallets", &paid).0, 200);
    assert_eq!(deliver(&addr, "..%2Fnobody", &paid).0, 404);
    assert_eq!(request(&addr, "POST", "/callbacks/wallets", "?").0, 400);
    let line = listen.line_with("[400]");
    let (_, file) = line.split_once("payloom verify wallets --explain < ").unwrap();
    assert!(shop.read(file).ends_with("\r\n\r\n?"));
    assert_eq!(sizes(&shop).len(), 1);
}

#[test]
fn the_oldest_files_of_earlier_runs_make_room_and_no_others() {
    for (count, size, left) in [(1200, 1, 999), (40, 1 << 20, 31)] {
        let shop = Shop::new();
        fs::create_dir(shop.path("refused")).unwrap();
        shop.write("refused/notes.http", "mine");
        let old = |n| shop.path(&format!("refused/refused-20010101T000000.{n:09}Z-1.http"));
        (0..count).for_each(|n| fs::File::create(old(n)).unwrap().set_len(size).unwrap());

        let (listen, addr) = shop.listen(KEEP);
        request(&addr, "POST", "/callbacks/wallets", "?");
        assert!(shop.path(&kept_file(&listen).unwrap()).exists());
        assert_eq!(sizes(&shop).len(), left + 2);
        assert!(old(count - left).exists() && !old(count - left - 1).exists());
        assert_eq!(shop.read("refused/notes.http"), "mine");
    }
}

#[test]
fn a_flood_is_logged_whole_and_kept_in_part() {
    let shop = Shop::new();
    let (listen, addr) = shop.listen(KEEP);
    let forged = "POST /callbacks/wallets HTTP/1.1\r\nContent-Length: 1\r\n\r\n?".repeat(300);
    answer(begin(&addr, &(forged + &head("GET", "/health", "", 0))));
    let kept = (0..300).filter_map(|_| kept_file(&listen)).count();
    assert!((32..100).contains(&kept), "{kept}");
    assert_eq!(sizes(&shop).len(), kept);
}

#[test]
fn a_folder_that_cannot_be_written_is_named_and_costs_no_line() {
    let shop = Shop::new();
    shop.run("listen --addr 127.0.0.1:0 --keep-refused payloom.toml")
        .exits(1)
        .says("cannot keep refused callbacks in payloom.toml");

    let (listen, addr) = shop.listen(KEEP);
    fs::remove_dir(shop.path("refused")).unwrap();
    shop.write("refused", "");
    assert_eq!(request(&addr, "POST", "/callbacks/wallets", "?").0, 400);
    listen.line_with("cannot keep a refused callback in refused");
    assert_eq!(kept_file(&listen), None);
}
