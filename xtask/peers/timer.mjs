import { createInterface } from "node:readline";

/**
 * For each line `NAME MS` on the input, runs that work for so long, and prints operations a second.
 * @type {(work: Record<string, () => boolean>) => Promise<void>}
 */
export async function time(work) {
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
}
