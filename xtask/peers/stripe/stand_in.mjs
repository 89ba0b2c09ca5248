// Drives `cards` with Stripe's Node SDK, and has the SDK verify its events:
// stand_in.mjs SANDBOX_URL API_KEY WEBHOOK_SECRET
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { pathToFileURL } from "node:url";

/** @typedef {import("stripe").Stripe} Client */
/** @typedef {import("stripe").Stripe.Event} Event */

/** @type {{ default: typeof import("stripe").Stripe }} */
const { default: Stripe } = await import(pathToFileURL(process.env.NODE_SDK));
const [sandbox, apiKey, secret] = process.argv.slice(2);
const SECOND_SECRET = "whsec_second";

/** @type {(key: string) => Client} */
function connect(key) {
  const { port } = new URL(sandbox);
  return new Stripe(key, { host: "127.0.0.1", port, protocol: "http", telemetry: false });
}
const stripe = connect(apiKey);

/** @type {{ body: Buffer, header: string }[]} */
const inbox = [];
const shop = createServer(async (request, response) => {
  inbox.push({ body: await buffer(request), header: String(request.headers["stripe-signature"]) });
  response.end();
});

/** @type {(found: Record<string, any>, wanted: Record<string, unknown>) => void} */
function expect(found, wanted) {
  assert.deepEqual(Object.fromEntries(Object.keys(wanted).map((key) => [key, found[key]])), wanted);
}

/** @type {(path: string, body?: object) => Promise<void>} */
async function steer(path, body = {}) {
  const request = { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(`${sandbox}/_sandbox/${path}`, request);
  assert.equal(response.status, 200, await response.text());
}

/**
 * Verifies every event that has come since the last call, and returns the first of this type.
 * @type {(type: string, signer?: string) => Promise<Event>}
 */
async function heard(type, signer = secret) {
  await steer("callbacks/wait", { timeout_ms: 60_000 });
  const events = inbox.splice(0).map(({ body, header }) => {
    const forged = { type: "StripeSignatureVerificationError" };
    assert.throws(() => stripe.webhooks.constructEvent(body, header, "whsec_wrong"), forged);
    assert.throws(() => stripe.webhooks.constructEvent(`${body} `, header, signer), forged);
    return stripe.webhooks.constructEvent(body, header, signer);
  });
  return events.find((event) => event.type === type) ?? assert.fail(`no ${type} came`);
}

/** @type {(list: AsyncIterable<{ id: string }>) => Promise<string[]>} */
async function ids(list) {
  const all = [];
  for await (const { id } of list) all.push(id);
  return all;
}

/** @type {(order: string) => Promise<import("stripe").Stripe.Checkout.Session>} */
function openSession(order) {
  const metadata = { order_id: order, note: "é 中 😀 &=+[]" };
  const price_data = { currency: "usd", unit_amount: 999, product_data: { name: "Tea" } };
  return stripe.checkout.sessions.create({
    mode: "payment",
    success_url: "http://127.0.0.1/done",
    client_reference_id: order,
    line_items: [{ quantity: 2, price_data }],
    metadata,
    payment_intent_data: { metadata },
  });
}

/** @type {(order: string, more?: object) => Promise<string>} */
async function paidIntent(order, more = {}) {
  const params = { amount: 1000, currency: "usd", metadata: { order_id: order }, ...more };
  const intent = await stripe.paymentIntents.create(params);
  expect(intent, { status: "requires_payment_method", amount: params.amount });
  await steer(`cards/payments/${order}/settle`);
  return intent.id;
}

/** @type {() => Promise<string>} the paid session's intent */
async function useSessions() {
  const made = await openSession("paid");
  expect(made, { status: "open", amount_total: 1998, payment_intent: null });
  await fetch(`${made.url}/pay`, { method: "POST" });
  const event = await heard("checkout.session.completed");
  expect(event, { livemode: false, api_version: Stripe.API_VERSION });
  expect(event.data.object, { id: made.id, payment_status: "paid" });

  const expand = ["payment_intent.latest_charge"];
  const intent = (await stripe.checkout.sessions.retrieve(made.id, { expand })).payment_intent;
  expect(intent.latest_charge.metadata, { order_id: "paid", note: "é 中 😀 &=+[]" });
  expect(await stripe.charges.retrieve(intent.latest_charge.id), { amount_captured: 1998 });

  const other = await openSession("expired");
  expect(await stripe.checkout.sessions.expire(other.id), { status: "expired", url: null });
  expect((await heard("checkout.session.expired")).data.object, { id: other.id });

  /** @type {(params: object) => Promise<string[]>} */
  const listed = (params) => ids(stripe.checkout.sessions.list(params));
  assert.deepEqual(await listed({ limit: 1, created: { gte: made.created } }), [other.id, made.id]);
  assert.deepEqual(await listed({ created: { lt: made.created } }), []);
  assert.deepEqual(await listed({ payment_intent: intent.id }), [made.id]);
  return intent.id;
}

/** @type {(payment_intent: string) => Promise<void>} */
async function refund(payment_intent) {
  const first = await stripe.refunds.create({ payment_intent, amount: 200 });
  expect((await heard("refund.created")).data.object, { id: first.id, status: "succeeded" });
  await steer("cards/payments/paid/fail_refund", { refund: first.id });
  expect((await heard("refund.failed")).data.object, { id: first.id, status: "failed" });

  await steer("cards/settings", { key: "refunds", value: "pending" });
  const metadata = { refund_id: "R" };
  const second = await stripe.refunds.create({ payment_intent, amount: 500, metadata });
  expect(second, { status: "pending", metadata });
  await steer("cards/payments/paid/settle_refund", { refund: "R" });
  await heard("refund.updated");
  expect(await stripe.refunds.retrieve(second.id), { status: "succeeded", amount: 500 });

  const tooMuch = stripe.refunds.create({ payment_intent, amount: 1499 });
  await assert.rejects(tooMuch, { type: "StripeInvalidRequestError", param: "amount" });
  assert.deepEqual(await ids(stripe.refunds.list({ payment_intent, limit: 1 })), [second.id, first.id]);
}

/** @type {() => Promise<void>} */
async function captureAndCancel() {
  const id = await paidIntent("captured", { amount: 2000, currency: "jpy", capture_method: "manual" });
  const held = await heard("payment_intent.amount_capturable_updated");
  expect(held.data.object, { status: "requires_capture", amount_capturable: 2000 });
  expect(await stripe.paymentIntents.capture(id, { amount_to_capture: 1500 }), { amount_received: 1500 });
  await heard("payment_intent.succeeded");
  await assert.rejects(stripe.paymentIntents.cancel(id), { code: "payment_intent_unexpected_state" });

  const expand = ["latest_charge.balance_transaction"];
  const line = (await stripe.paymentIntents.retrieve(id, { expand })).latest_charge.balance_transaction;
  expect(await stripe.balanceTransactions.retrieve(line.id), { amount: 1500, net: 1500 - line.fee });
  assert.deepEqual(await ids(stripe.balanceTransactions.list({ currency: "jpy" })), [line.id]);
  const { available } = await stripe.balance.retrieve();
  expect(available.find(({ currency }) => currency === "jpy"), { amount: line.net });

  const other = await paidIntent("cancelled", { capture_method: "manual" });
  const reason = { cancellation_reason: "abandoned" };
  expect(await stripe.paymentIntents.cancel(other, reason), { status: "canceled", ...reason });
  await heard("payment_intent.canceled");
  assert.deepEqual((await ids(stripe.paymentIntents.list({ limit: 1 }))).slice(0, 2), [other, id]);
  const query = "metadata['order_id']:'captured'";
  assert.deepEqual(await ids(stripe.paymentIntents.search({ query })), [id]);
}

/** @type {() => Promise<void>} */
async function disputeDuringARotation() {
  await steer("cards/settings", { key: "second_secret", value: SECOND_SECRET });
  const payment_intent = await paidIntent("disputed");
  await steer("cards/payments/disputed/dispute_for", { amount: "3.00" });
  const dispute = (await heard("charge.dispute.created")).data.object;
  expect(dispute, { amount: 300, status: "needs_response", payment_intent });
  await assert.rejects(stripe.refunds.create({ payment_intent }), { code: "charge_disputed" });
  await steer("cards/payments/disputed/resolve", { ruling: "cancel" });
  await heard("charge.dispute.closed", SECOND_SECRET);
  expect(await stripe.disputes.retrieve(dispute.id), { status: "lost" });
  assert.deepEqual(await ids(stripe.disputes.list({ payment_intent })), [dispute.id]);
}

/** @type {() => Promise<void>} */
async function meetErrors() {
  const params = { amount: 1000, currency: "eur", metadata: { order_id: "repeated" } };
  const options = { idempotencyKey: "once" };
  // The SDK repeats the call by itself, and must get the lost answer.
  await steer("cards/faults", { fault: "lose_reply", on: "payment_intents" });
  const made = await stripe.paymentIntents.create(params, options);
  expect(made.lastResponse.headers, { "idempotent-replayed": "true" });
  expect(await stripe.paymentIntents.create(params, options), { id: made.id });

  const changed = stripe.paymentIntents.create({ ...params, amount: 1001 }, options);
  await assert.rejects(changed, { type: "StripeIdempotencyError", statusCode: 400 });
  const unknown = stripe.paymentIntents.create({ ...params, colour: "red" });
  await assert.rejects(unknown, { code: "parameter_unknown", param: "colour", requestId: /^req_/ });
  const missing = stripe.paymentIntents.retrieve("pi_none");
  await assert.rejects(missing, { code: "resource_missing", statusCode: 404 });
  const stranger = connect("sk_test_wrong").balance.retrieve();
  await assert.rejects(stranger, { type: "StripeAuthenticationError" });
  await steer("cards/faults", { fault: "rate_limited", delay_ms: 1000 });
  const limited = stripe.balance.retrieve({}, { maxNetworkRetries: 0 });
  await assert.rejects(limited, { type: "StripeRateLimitError" });

  await steer("cards/payments/repeated/other_mode_event");
  expect(await heard("payment_intent.succeeded"), { livemode: true });
}

await once(shop.listen(0, "127.0.0.1"), "listening");
await steer("cards/callback_url", { url: `http://127.0.0.1:${shop.address().port}/` });
await refund(await useSessions());
await captureAndCancel();
await disputeDuringARotation();
await meetErrors();
process.exit(0);
