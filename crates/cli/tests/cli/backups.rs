//! Backing the ledger up, and going on from a backup.

use std::fs;

use crate::shop::{EXPECT, PAY, Shop};

#[test]
fn a_restore_keeps_the_replaced_file_and_has_orders_checked_again() {
    let shop = Shop::new();
    let (listen, _) = shop.listen("");
    shop.json(&format!("{PAY} A"));
    assert_eq!(shop.json("ledger backup monday.db")[0]["file"], "monday.db");
    shop.run("ledger backup monday.db").exits(1).says("exists already");
    shop.json(&format!("{EXPECT} B"));
    shop.run("ledger restore monday.db").exits(1).says("in use");
    drop(listen);
    shop.run("ledger restore sunday.db").exits(2).says("no backup");

    shop.lose_secret();
    let ran = shop.run("ledger restore monday.db --json").exits(0).says("are forgotten");
    let restored = &ran.objects()[0];
    assert_eq!(restored["orders_to_check"], 1);
    assert_eq!(restored["next"], "payloom listen");
    assert_eq!(shop.column("orders", "order_id"), "A");
    let replaced = format!("orders --database sqlite:{}", restored["replaced"].as_str().unwrap());
    assert_eq!(shop.column(&replaced, "order_id"), "A B");

    let text = shop.run("ledger restore monday.db").exits(0);
    text.prints("payloom.db.replaced-").prints("1 will be checked again").prints("payloom listen");
}

#[test]
fn after_a_file_is_put_back_by_hand_event_ids_move_on() {
    let shop = Shop::new();
    shop.json(&format!("{EXPECT} A"));
    shop.json("ledger backup monday.db");
    shop.json("orders mark-failed --order A --reason x");
    let lost = shop.first("events");
    fs::copy(shop.path("monday.db"), shop.path("payloom.db")).unwrap();
    let since = format!("events --after {}", lost["id"]);
    shop.run(&since).exits(1).says("no event 1");

    assert!(shop.json("ledger after-restore")[0]["replaced"].is_null());
    shop.json("orders mark-succeeded --order A --reason x");
    assert_eq!(shop.column(&since, "type"), "payment_succeeded");
    assert_ne!(shop.column(&since, "key"), lost["key"].as_str().unwrap());
}

#[cfg(unix)]
#[test]
fn a_restore_goes_through_a_link_and_keeps_the_files_mode() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let shop = Shop::new();
    shop.json(&format!("{EXPECT} A --database sqlite:real.db"));
    fs::set_permissions(shop.path("real.db"), PermissionsExt::from_mode(0o660)).unwrap();
    symlink("real.db", shop.path("payloom.db")).unwrap();
    shop.json("ledger backup monday.db");
    shop.json(&format!("{EXPECT} B"));
    shop.json("ledger restore monday.db");
    assert_eq!(shop.column("orders --database sqlite:real.db", "order_id"), "A");
    assert_eq!(shop.path("real.db").metadata().unwrap().permissions().mode() & 0o777, 0o660);
}
