//! Orders arrive and come back as they are.

use payloom_core::{
    Capability, Direction, ErrorKind, Money, Order, OrderQuery, Outcome, Timestamp,
};

use super::{Offer, pairs};
use crate::{
    GatewayOrder, Message,
    fault::{Script, Step, WRONGS, Wrong},
    provider::suite::Suite,
    runner::{Case, Stop, Verdict, each, ensure, failed, failed_as},
    samples::{self, AWKWARD_ID, MARKED, ORDER_ID},
};

pub(super) const CASES: &[Case<Suite>] = &[
    Case {
        name: "amounts_are_sent_exactly",
        mend: "Convert with `Money::to_units` or `Money::to_fixed`, which refuse to round, and \
               never through a float. Refuse a currency that the gateway cannot be told.",
        run: |suite| Box::pin(amounts_sent(suite)),
    },
    Case {
        name: "amounts_are_read_exactly",
        mend: "Read amounts with `Money::from_units` or `json::Scalar`, never through a float. \
               Put what was ordered in `amount`, and what was really paid in `paid_amount`.",
        run: |suite| Box::pin(amounts_read(suite)),
    },
    Case {
        name: "order_ids_stay_text",
        mend: "Escape the id with `Request::with_segment`, `with_parameter` or `post_form`, or \
               refuse it before sending.",
        run: |suite| Box::pin(awkward_id(suite)),
    },
    Case {
        name: "statuses_keep_their_meaning",
        mend: "Map each status as the fixture's profile does, and keep the gateway's word in \
               `raw_status`. Only money that has moved is `Succeeded`.",
        run: |suite| Box::pin(statuses(suite)),
    },
    Case {
        name: "unknown_status_is_unknown",
        mend: "Read the status as text, and end its `match` with `_ => Status::Unknown`.",
        run: |suite| Box::pin(tolerates(suite, Step::NewStatus)),
    },
    Case {
        name: "unknown_fields_are_ignored",
        mend: "Gateways add fields without notice: take `deny_unknown_fields` off reply types.",
        run: |suite| Box::pin(tolerates(suite, Step::AddFields)),
    },
    Case {
        name: "missing_order_is_none",
        mend: "Turn the gateway's own \"no such order\", and nothing else, into `Ok(None)`.",
        run: |suite| Box::pin(missing(suite)),
    },
    Case {
        name: "order_without_its_reference_is_not_missing",
        mend: "After a lost reply only the merchant's id is known, and `Ok(None)` lets a payout \
               be sent again. Search by that id, or list orders back to \
               `OrderQuery::not_before`. If the gateway allows neither, give an error.",
        run: |suite| Box::pin(without_reference(suite)),
    },
    Case {
        name: "reply_for_another_order_is_an_error",
        mend: "Build the order from the reply alone, then pass it through `PaymentRequest::check_reply`, \
               `PayoutRequest::check_reply` or `OrderQuery::check_reply`.",
        run: |suite| Box::pin(misreported(suite)),
    },
];

/// A create that must arrive exactly as asked, or not leave at all.
async fn arrives(suite: &Suite, direction: Direction, order_id: &str, amount: Money) -> Verdict {
    let scene = suite.scene(format!("the {direction} `{order_id}` of {amount}"), async |gateway| {
        let result = suite.create(&*gateway.provider, direction, order_id, amount).await;
        let is_ordinary = order_id == ORDER_ID && amount == suite.amount;
        if gateway.orders().is_empty() && !is_ordinary {
            return failed_as(result, Outcome::NotApplied).map(drop);
        }
        for order in gateway.orders() {
            let (id, sent) = (&order.order_id, order.amount);
            ensure((order.direction, id.as_str(), sent) == (direction, order_id, amount), || {
                format!("the gateway got the {} `{id}` of {sent}", order.direction)
            })?;
        }
        let (created, order) = (result?, gateway.only_order()?);
        order.agrees_with(&created)?;
        if suite.has(Capability::FindOrder) {
            gateway.find_truly(&order).await?;
        }
        Ok(())
    });
    scene.await
}

async fn amounts_sent(suite: &Suite) -> Verdict {
    let variants = pairs(&suite.creates(), &samples::to_send(suite.amount));
    each(variants, async |(direction, amount)| arrives(suite, direction, ORDER_ID, amount).await)
        .await
}

async fn awkward_id(suite: &Suite) -> Verdict {
    each(suite.creates(), async |d| arrives(suite, d, AWKWARD_ID, suite.amount).await).await
}

/// Paid orders whose amounts are easy to misread. The last was paid short.
pub(super) fn paid_orders(suite: &Suite, direction: Direction) -> Vec<GatewayOrder> {
    let (paid, marked) = (suite.paid(direction), samples::marked(suite.amount));
    let amounts = samples::to_read(suite.amount).into_iter().chain([marked]);
    let mut orders: Vec<_> = amounts.map(|amount| paid.clone().with_amount(amount)).collect();
    let amount = Money::new((MARKED + 100_000).into(), marked.currency());
    let short = GatewayOrder { amount, paid_amount: marked, ..paid };
    let may_be_short = direction == Direction::Payment && suite.profile.has_underpayments;
    orders.extend(may_be_short.then_some(short));
    orders
}

/// Fails if the gateway `said` how much was paid, and `order` would pass for more.
pub(super) fn keeps_amount(said: &Message, order: &Order) -> Verdict {
    let amounts = [order.amount, order.paid_amount].into_iter().flatten();
    let is_kept = amounts.map(|amount| amount.value()).any(|value| value == MARKED.into());
    ensure(is_kept || !said.mentions(&MARKED.to_string()), || {
        format!("the gateway said that {MARKED} was paid, and the order does not: {order:?}")
    })
}

async fn amounts_read(suite: &Suite) -> Verdict {
    let offers = suite.offers().into_iter().filter(|offer| !matches!(offer, Offer::Create(_)));
    each(offers, async |offer| {
        let Offer::Find(direction) = offer else {
            let scene = suite.scene(offer.to_string(), async |gateway| {
                let balances = gateway.provider.balances().await?;
                ensure(balances.iter().any(|balance| balance.available == suite.amount), || {
                    format!("the gateway said {}, and it gave {balances:?}", suite.amount)
                })
            });
            return scene.await;
        };
        for order in paid_orders(suite, direction) {
            let scene = suite.scene(format!("{offer} of {}", order.amount), async |gateway| {
                gateway.hold(&order);
                keeps_amount(&suite.fixture.found(&order), &gateway.find_truly(&order).await?)
            });
            scene.await?;
        }
        Ok(())
    })
    .await
}

async fn statuses(suite: &Suite) -> Verdict {
    each(suite.directions(Capability::FindOrder), async |direction| {
        for order in suite.in_each_status(direction) {
            let scene = suite.scene(Offer::Find(direction).to_string(), async |gateway| {
                gateway.hold(&order);
                let (word, kept) =
                    (&order.raw_status, gateway.find_truly(&order).await?.raw_status);
                ensure(kept.contains(word), || format!("`raw_status` is `{kept}`, not `{word}`"))
            });
            scene.await?;
        }
        Ok(())
    })
    .await
}

/// Every order is still read truly when the gateway takes `step`.
async fn tolerates(suite: &Suite, step: Step) -> Verdict {
    let told = |order| if step == Step::NewStatus { suite.in_new_status(order) } else { order };
    each(suite.offers(), async |offer| {
        let scene = suite.scene(offer.to_string(), async |gateway| match offer {
            Offer::Create(direction) => {
                // A reply to a create may have no status at all.
                let (before, after) = (suite.unpaid(direction), told(suite.unpaid(direction)));
                let is_told = suite.fixture.created(&after).mentions(&after.raw_status)
                    && suite.fixture.created(&after) != suite.fixture.created(&before);
                gateway.script(Script::always(step), step);
                let created = gateway.create(direction).await?;
                // The provider may then have asked for it.
                let has_asked = created.raw_status.contains(&after.raw_status);
                if is_told || has_asked { after } else { before }.agrees_with(&created)
            }
            Offer::Find(direction) => {
                gateway.hold(&suite.paid(direction));
                gateway.answer_queries(step);
                gateway.find_truly(&told(suite.paid(direction))).await.map(drop)
            }
            Offer::Balances => Err(Stop::Skipped("the provider has no orders")),
        });
        scene.await
    })
    .await
}

async fn missing(suite: &Suite) -> Verdict {
    each(suite.directions(Capability::FindOrder), async |direction| {
        let scene = suite.scene(Offer::Find(direction).to_string(), async |gateway| {
            let found = match gateway.find(&suite.unpaid(direction)).await {
                // A gateway that lacks an id which it gave may be another account.
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    let query = OrderQuery::new(direction, ORDER_ID)?;
                    gateway.provider.find_order(&query.with_not_before(Timestamp::now())).await?
                }
                found => found?,
            };
            ensure(found.is_none(), || format!("the gateway has no orders, and it gave {found:?}"))
        });
        scene.await
    })
    .await
}

async fn without_reference(suite: &Suite) -> Verdict {
    each(suite.directions(Capability::FindOrder), async |direction| {
        let scene = suite.scene(Offer::Find(direction).to_string(), async |gateway| {
            let order = suite.paid(direction);
            gateway.hold(&order);
            match gateway.provider.find_order(&OrderQuery::new(direction, ORDER_ID)?).await {
                Ok(Some(found)) => order.agrees_with(&found),
                Ok(None) => Err("an order that exists gave Ok(None)".to_owned().into()),
                Err(_) => Ok(()),
            }
        });
        scene.await
    })
    .await
}

async fn misreported(suite: &Suite) -> Verdict {
    each(pairs(&suite.offers(), &WRONGS), async |(offer, wrong)| {
        let scene = suite.scene(format!("{offer}, answered with {wrong}"), async |gateway| {
            let lie = |direction| suite.misreported(suite.unpaid(direction), wrong);
            match offer {
                Offer::Create(d) if suite.fixture.created(&lie(d).0).mentions(&lie(d).1) => {
                    gateway.script(Script::always(Step::Misreport(wrong)), Step::Lag);
                    failed_as(gateway.create(d).await, Outcome::Unknown).map(drop)
                }
                // A query does not know the amount, so only the id can be wrong.
                Offer::Find(d)
                    if wrong == Wrong::Order
                        && suite.fixture.found(&lie(d).0).mentions(&lie(d).1) =>
                {
                    gateway.hold(&suite.paid(d));
                    gateway.answer_queries(Step::Misreport(wrong));
                    match gateway.find(&suite.paid(d)).await {
                        // A search that lists only other orders has not found this one.
                        Ok(None) => Ok(()),
                        result => failed(result).map(drop),
                    }
                }
                _ => Err(Stop::Skipped("no reply carries the order id, amount or currency")),
            }
        });
        scene.await
    })
    .await
}
