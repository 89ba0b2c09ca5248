// Prints the Node SDK's signature of each line of a file of JSON bodies: sign.mjs SECRET FILE
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

/** @type {{ sign: (payload: object, secret: string) => string }} */
const sdk = await import(pathToFileURL(process.env.NODE_SDK));
const [secret, file] = process.argv.slice(2);

const bodies = readFileSync(file, "utf8").split("\n");
console.log(bodies.map((body) => sdk.sign(JSON.parse(body), secret)).join("\n"));
