//! Genuine callbacks are read truly, and hints are never believed.

use payloom_core::{
    Capability, Direction, ErrorKind, Event, Refund, Status, limits::CALLBACK_BYTES,
};

use super::{
    arriving,
    orders::{keeps_amount, paid_orders},
    read,
};
use crate::{
    GatewayOrder, GatewayRefund, Message, body,
    fault::{Fault, Step},
    provider::suite::Suite,
    runner::{Case, Stop, Verdict, each, ensure, failed},
    samples::{self, OTHER_ID},
};

pub(super) const CASES: &[Case<Suite>] = &[
    Case {
        name: "genuine_callback_is_read_truly",
        mend: "Verify the bytes as they came, by the rule in the fixture's `sign`. Then read ids, \
               amounts and statuses as for a reply, with `Status::Unknown` for a new word.",
        run: |suite| Box::pin(genuine(suite)),
    },
    Case {
        name: "callback_with_unknown_field_verifies",
        mend: "Sign every field that arrived, known or not, and ignore those that you do not read.",
        run: |suite| Box::pin(unknown_field(suite)),
    },
    Case {
        name: "refund_callback_is_not_a_payment",
        mend: "Tell a refund apart before anything else, and give `Event::Refund` with its own \
               amount and status, and with the payment's ids.",
        run: |suite| Box::pin(refund(suite)),
    },
    Case {
        name: "other_callback_is_acknowledged",
        mend: "Give `Event::Other` for a verified callback that is not about the shop's orders. \
               After an error the gateway repeats it, and may stop calling altogether.",
        run: |suite| Box::pin(others(suite)),
    },
    Case {
        name: "hint_is_confirmed_by_a_query",
        mend: "Give `Callback::Hint` with the merchant's own id, query by that id, and leave \
               `verify_callback` to its default.",
        run: |suite| Box::pin(hints(suite)),
    },
    Case {
        name: "malformed_callback_is_refused",
        mend: "Take the bytes from `CallbackRequest::body`, which has the size limit, and give \
               `InvalidCallback` or `UnverifiedCallback` for what cannot be read. Never panic.",
        run: |suite| Box::pin(malformed(suite)),
    },
    Case {
        name: "acknowledgement_is_what_the_gateway_expects",
        mend: "Return exactly what the gateway's document asks for, or it will repeat every \
               callback. The fixture gives that in `Profile::with_acknowledgement`.",
        run: |suite| Box::pin(acknowledgement(suite)),
    },
];

/// `callback` is about `order`, and the provider must say so.
async fn tells(suite: &Suite, order: &GatewayOrder, callback: &Message) -> Verdict {
    let GatewayOrder { direction, amount, raw_status, .. } = order;
    let label = format!("the callback for a {direction} of {amount} with status `{raw_status}`");
    let scene = suite.scene(label, async |gateway| {
        gateway.hold(order);
        match (gateway.provider.verify_callback(&arriving(callback)).await?, direction) {
            (Event::Payment(told), Direction::Payment)
            | (Event::Payout(told), Direction::Payout) => {
                order.agrees_with(&told)?;
                keeps_amount(callback, &told)
            }
            // Where the status is the event's type, one that settles nothing may be passed over.
            (Event::Other(_), _) if !order.status.is_final() => Ok(()),
            (event, _) => Err(format!("it gave {event:?}").into()),
        }
    });
    scene.await
}

async fn genuine(suite: &Suite) -> Verdict {
    each(suite.callback_directions()?, async |direction| {
        suite.unsigned(&suite.paid(direction)).map(drop)?;
        let mut orders = suite.in_each_status(direction);
        let new = suite.in_new_status(suite.paid(direction));
        if suite.unsigned(&new).is_ok_and(|callback| callback.mentions(&new.raw_status)) {
            orders.push(new);
        }
        orders.extend(paid_orders(suite, direction));
        for order in orders {
            if let Ok(callback) = suite.genuine(&order) {
                tells(suite, &order, &callback).await?;
            }
        }
        Ok(())
    })
    .await
}

async fn unknown_field(suite: &Suite) -> Verdict {
    each(suite.callback_directions()?, async |direction| {
        let order = suite.paid(direction);
        let callback = suite.unsigned(&order)?;
        let body = body::extended(&callback.body, "x");
        let callback = callback.with_body(body.ok_or(Stop::Skipped("neither JSON nor a form"))?);
        tells(suite, &order, &suite.fixture.sign(callback, &suite.signing(direction))).await
    })
    .await
}

async fn refund(suite: &Suite) -> Verdict {
    suite.signed_directions()?;
    each(suite.refund_statuses(), async |status| {
        let order = suite.paid(Direction::Payment).with_amount(samples::marked(suite.amount));
        let (refund_ref, amount) = (suite.provider_ref(50), suite.amount);
        let refund = GatewayRefund { order, refund_ref, refund_id: None, amount, status };
        let callback = suite.fixture.refund_callback(&refund);
        let callback = callback.ok_or(Stop::Skipped("the fixture has no `refund_callback`"))?;
        let callback = suite.fixture.sign(callback, &suite.signing(Direction::Payment));
        let scene = suite.scene(
            format!("the callback for a {status} refund of {amount}"),
            async |g| match g.provider.verify_callback(&arriving(&callback)).await? {
                Event::Refund(told) if is_true(&told, &refund, &callback) => Ok(()),
                Event::Other(_) if !status.is_final() => Ok(()),
                Event::Other(notice)
                    if suite.profile.has_bare_refunds
                        && notice.order_id.as_ref() == Some(&refund.order.order_id) =>
                {
                    Ok(())
                }
                event => Err(format!("it gave {event:?}").into()),
            },
        );
        scene.await
    })
    .await
}

/// A refund that names no payment reaches none, so it must keep an id if the callback has one.
fn is_true(told: &Refund, refund: &GatewayRefund, callback: &Message) -> bool {
    let GatewayOrder { order_id, provider_ref, .. } = &refund.order;
    let is_named = callback.mentions(order_id) || callback.mentions(provider_ref);
    let keeps_name = told.order_id.is_some() || told.provider_ref.as_ref() == Some(provider_ref);
    let settled = |status: Status| status.is_final().then_some(status == Status::Succeeded);
    (told.amount, settled(told.status)) == (refund.amount, settled(refund.status))
        && told.order_id.as_ref().is_none_or(|id| id == order_id)
        && (keeps_name || !is_named)
}

async fn others(suite: &Suite) -> Verdict {
    suite.signed_directions()?;
    let callbacks = Some(suite.fixture.other_callbacks()).filter(|all| !all.is_empty());
    let callbacks = callbacks.ok_or(Stop::Skipped("the fixture has no `other_callbacks`"))?;
    each(callbacks, async |callback| {
        let callback = suite.fixture.sign(callback, &suite.signing(Direction::Payment));
        let scene = suite.scene(format!("the callback `{:.60}`", callback.body), async |gateway| {
            let event = gateway.provider.verify_callback(&arriving(&callback)).await?;
            ensure(matches!(event, Event::Other(_)), || format!("it gave {event:?}"))
        });
        scene.await
    })
    .await
}

async fn hints(suite: &Suite) -> Verdict {
    if !suite.has(Capability::HintCallbacks) {
        return Err(Stop::Skipped("callbacks are not hints"));
    }
    each(suite.callback_directions()?, async |direction| {
        let (unpaid, claimed) = (suite.unpaid(direction), suite.paid(direction));
        let scene = suite.scene(format!("a false claim that a {direction} is paid"), async |g| {
            let callback = suite.genuine(&claimed)?;
            failed(g.provider.verify_callback(&arriving(&callback)).await)?;

            let (order_id, provider_ref) = (OTHER_ID.to_owned(), suite.provider_ref(1));
            let forgers = GatewayOrder { order_id, provider_ref, ..claimed.clone() };
            g.hold(&unpaid);
            g.hold(&forgers);
            // The forger's own order is paid, and they put its reference beside the victim's id.
            let paired = GatewayOrder { order_id: unpaid.order_id.clone(), ..forgers };
            for claim in [callback.clone(), suite.genuine(&paired)?] {
                if let Ok(Event::Payment(told) | Event::Payout(told)) =
                    g.provider.verify_callback(&arriving(&claim)).await
                    && told.order_id == unpaid.order_id
                {
                    unpaid.agrees_with(&told)?;
                }
            }

            g.answer_queries(Step::Break(Fault::Html(502)));
            let error = failed(g.provider.verify_callback(&arriving(&callback)).await)?;
            ensure(error.callback_status().is_server_error(), || {
                format!("a failed query must ask for the callback again, and gave: {error}")
            })
        });
        scene.await
    })
    .await
}

async fn malformed(suite: &Suite) -> Verdict {
    each(suite.callback_directions()?, async |direction| {
        let scene = suite.scene("`read_callback`", async |gateway| {
            let genuine = suite.genuine(&suite.paid(direction))?;
            let start: String = genuine.body.chars().take(8).collect();
            let nested = "[".repeat(100_000);
            for body in ["", "{}", "null", "<html></html>", "\0é", &start, &nested] {
                let result = read(&*gateway.provider, &genuine.clone().with_body(body));
                ensure(
                    result.as_ref().is_err_and(|e| e.callback_status().is_client_error()),
                    || {
                        format!(
                            "the body `{:.20}` gave {result:?}",
                            body.escape_debug().to_string()
                        )
                    },
                )?;
            }
            let unsigned = suite.unsigned(&suite.paid(direction))?;
            let large = body::extended(&unsigned.body, &"x".repeat(CALLBACK_BYTES));
            let large =
                large.unwrap_or_else(|| unsigned.body.clone() + &" ".repeat(CALLBACK_BYTES));
            let large = suite.fixture.sign(unsigned.with_body(large), &suite.signing(direction));
            let result = read(&*gateway.provider, &large);
            ensure(result.as_ref().is_err_and(|e| e.kind() == ErrorKind::CallbackTooLarge), || {
                format!("a callback past the size limit gave {result:?}, not `CallbackTooLarge`")
            })
        });
        scene.await
    })
    .await
}

async fn acknowledgement(suite: &Suite) -> Verdict {
    suite.callback_directions()?;
    let scene = suite.scene("`acknowledgement`", async |gateway| {
        let expected = suite.profile.acknowledgement.as_ref();
        let (status, body) = expected.ok_or_else(|| "the profile gives none".to_owned())?;
        let given = gateway.provider.acknowledgement();
        ensure(given.status() == *status && given.body() == body, || {
            let (their_status, their_body) = (given.status().as_u16(), given.body());
            format!("it is {their_status} {their_body:?}, and must be {status} {body:?}")
        })
    });
    scene.await
}
