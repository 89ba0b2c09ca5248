// Times Stripe's Node SDK: bench.mjs SECRET HEADER BODY
// For each line `verify MS` on its input, it prints operations a second.
import { pathToFileURL } from "node:url";

import { time } from "../timer.mjs";

/** @type {{ default: typeof import("stripe").Stripe }} */
const { default: Stripe } = await import(pathToFileURL(process.env.NODE_SDK));
const [secret, header, body] = process.argv.slice(2);
const bytes = Buffer.from(body);

await time({
  verify: () => Stripe.webhooks.constructEvent(bytes, header, secret).data.object.payment_status === "paid",
});
