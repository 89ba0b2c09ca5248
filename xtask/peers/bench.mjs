// Times the Node SDK: bench.mjs SECRET CALLBACK REQUEST
// For each line `verify MS` or `sign MS` on its input, it prints operations a second.
import { pathToFileURL } from "node:url";

import { time } from "./timer.mjs";

const sdk = await import(pathToFileURL(process.env.NODE_SDK));
const [secret, callback, request] = process.argv.slice(2);
const bytes = Buffer.from(callback);
const payload = JSON.parse(request);
const expected = payload.sign;

/** @type {Record<string, () => boolean>} */
const work = {
  verify: () => sdk.verifyCallback(JSON.parse(bytes.toString()), secret),
  sign: () => {
    payload.sign = sdk.sign(payload, secret);
    return JSON.stringify(payload).length > 0 && payload.sign === expected;
  },
};

await time(work);
