//! `events --after` misses nothing without saying so.

use crate::shop::{EXPECT, Shop};

#[test]
fn a_cursor_from_the_future_is_refused() {
    let shop = Shop::new();
    shop.json(&format!("{EXPECT} A"));
    for follow in ["", "--follow"] {
        let ran = shop.run(&format!("events --after 7 --json {follow}")).exits(1);
        assert_eq!(ran.says("no event 7").hides("still following").error()["field"], "after_id");
    }
}

#[test]
fn pruned_events_are_named_and_those_that_are_left_are_printed() {
    let shop = Shop::new();
    for id in ["A", "B", "C"] {
        if id == "C" {
            assert_eq!(shop.json("orders prune --before 0s --yes")[0]["events"], 2);
        }
        shop.json(&format!("{EXPECT} {id}"));
        shop.json(&format!("orders mark-succeeded --order {id} --reason x"));
    }
    for (options, status) in [("", 1), ("--follow --limit 1", 0)] {
        let ran = shop.run(&format!("events --after 1 --json {options}")).exits(status);
        assert_eq!(ran.says("have been pruned").objects()[0]["order_id"], "C");
    }
    shop.run("events --after 0").exits(0).says("up to 2 have been pruned");
    assert_eq!(shop.column("events --after 2", "order_id"), "C");
}
