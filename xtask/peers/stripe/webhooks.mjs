// Has Stripe's Node SDK sign and read each case in a JSON file: webhooks.mjs FILE
// It prints a list of the headers that it made, and what it read under ours.
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

/**
 * @typedef {object} Case
 * @property {string} signed
 * @property {string[]} signers
 * @property {number} time
 * @property {string} delivered
 * @property {string} header
 * @property {string} secret
 */

/** @type {{ default: typeof import("stripe").Stripe }} */
const { default: Stripe } = await import(pathToFileURL(process.env.NODE_SDK));

/** @type {(one: Case) => string | null} the order's id, or null for a refusal */
function read({ delivered, header, secret }) {
  try {
    const event = Stripe.webhooks.constructEvent(Buffer.from(delivered), header, secret);
    return event.data.object.metadata.order_id;
  } catch (error) {
    if (error.type === "StripeSignatureVerificationError") return null;
    throw error;
  }
}

/** @type {(one: Case) => string[]} */
function sign({ signed: payload, signers, time: timestamp }) {
  return signers.map((secret) => Stripe.webhooks.generateTestHeaderString({ payload, secret, timestamp }));
}

/** @type {Case[]} */
const cases = JSON.parse(readFileSync(process.argv[2], "utf8"));
console.log(JSON.stringify(cases.map((one) => ({ headers: sign(one), read: read(one) }))));
