//! The page that a payment link opens.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use url::Url;

use super::shared::Shared;
use super::world::World;
use crate::model::amount;
use crate::model::records::OrderState;
use crate::model::step::Step;

const STYLE: &str = include_str!("page.css");
/// No script runs, whatever an order's text holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'";
const BUTTONS: [(&str, &str, Step); 2] =
    [("pay", "Pay", Step::Settle), ("fail", "Fail", Step::Fail)];

pub(super) fn routes() -> Router<Arc<Shared>> {
    Router::new()
        .route("/", get(home))
        .route("/pay/{provider_ref}", get(show))
        .route("/pay/{provider_ref}/{button}", post(press))
}

async fn home() -> Response {
    let text = "<h1>The sandbox is running</h1><p>Create a payment, then open its link. \
        <a href=\"/_sandbox/orders\">The orders so far</a> are listed as JSON.</p>";
    page(StatusCode::OK, text)
}

async fn show(State(shared): State<Arc<Shared>>, Path(provider_ref): Path<String>) -> Response {
    let world = shared.world();
    match payment(&world, &provider_ref) {
        Some(index) => page(StatusCode::OK, &describe(&world, index)),
        None => not_found(),
    }
}

async fn press(
    State(shared): State<Arc<Shared>>,
    Path((provider_ref, button)): Path<(String, String)>,
) -> Response {
    let mut world = shared.world();
    let step = BUTTONS.iter().find(|(name, ..)| *name == button).map(|(.., step)| *step);
    let (Some(index), Some(step)) = (payment(&world, &provider_ref), step) else {
        return not_found();
    };
    match world.change(|books| books.step(index, step, None)) {
        Ok(()) => Redirect::to(&format!("/pay/{provider_ref}")).into_response(),
        Err(error) => {
            let (why, order) = (escape(&error.to_string()), describe(&world, index));
            page(
                StatusCode::CONFLICT,
                &format!("{order}<p role=\"alert\">Nothing changed: {why}.</p>"),
            )
        }
    }
}

fn payment(world: &World, provider_ref: &str) -> Option<usize> {
    world.books.by_ref(provider_ref).filter(|&index| world.books.orders[index].is_payment())
}

fn not_found() -> Response {
    let text = "<h1>No such payment</h1><p>The sandbox forgets its orders when it stops.</p>";
    page(StatusCode::NOT_FOUND, text)
}

fn describe(world: &World, index: usize) -> String {
    let order = &world.books.orders[index];
    let money = |value| format!("{} {}", amount::show(value), order.currency);
    let rows = [
        ("status", "Status", Some(order.state.to_string().replace('_', " "))),
        ("paid", "Paid", (order.state == OrderState::Succeeded).then(|| money(order.paid))),
        ("refunded", "Refunded", (!order.refunded.is_zero()).then(|| money(order.refunded))),
        ("subject", "For", order.subject.clone()),
        ("order", "Order", Some(order.order_id.clone())),
        ("provider", "Provider", Some(order.provider.to_owned())),
        ("method", "Method", order.method.clone()),
        ("reference", "Reference", Some(order.provider_ref.clone())),
    ];
    let mut html = format!("<h1>{}</h1><dl>", escape(&money(order.amount)));
    for (id, label, value) in rows {
        if let Some(value) = value {
            html.push_str(&format!("<dt>{label}</dt><dd id=\"{id}\">{}</dd>", escape(&value)));
        }
    }
    html.push_str("</dl><form method=\"post\">");
    for (name, label, step) in BUTTONS {
        if step.may_follow(order.state, &world.books.profiles[order.owner]) {
            let action = format!("/pay/{}/{name}", order.provider_ref);
            html.push_str(&format!(
                "<button id=\"{name}\" formaction=\"{action}\">{label}</button>"
            ));
        }
    }
    html.push_str("</form>");
    let shop = order.return_url.as_deref().and_then(|text| Url::parse(text).ok());
    if let Some(url) = shop.filter(|url| matches!(url.scheme(), "http" | "https")) {
        let url = escape(url.as_str());
        html.push_str(&format!("<p><a id=\"return\" href=\"{url}\">Return to the shop</a></p>"));
    }
    html
}

fn page(status: StatusCode, content: &str) -> Response {
    let html = format!(
        "<!doctype html><html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <title>payloom sandbox</title><style>{STYLE}</style></head><body>\
         <header><strong>payloom sandbox</strong> No real money moves here.</header>\
         <main>{content}</main></body></html>"
    );
    let headers = [(header::CONTENT_SECURITY_POLICY, POLICY), (header::CACHE_CONTROL, "no-store")];
    (status, headers, Html(html)).into_response()
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}
