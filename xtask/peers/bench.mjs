// Times the Node SDK: bench.mjs SECRET CALLBACK REQUEST
// For each line `verify MS` or `sign MS` on its input, it prints operations a second.
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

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

for await (const line of createInterface({ input: process.stdin })) {
  const [name, milliseconds] = line.split(" ");
  const began = performance.now();
  let count = 0;
  for (; performance.now() - began < Number(milliseconds); count += 100) {
    for (let left = 100; left > 0; left--) {
      if (!work[name]()) throw new Error(`the SDK disagrees with us on ${name}`);
    }
  }
  console.log((count * 1000) / (performance.now() - began));
}
