// What the JavaScript testees share: the loop that talks to the runner, and its form for bytes.

import { isUtf8 } from "node:buffer";
import { createInterface } from "node:readline";

/** Thrown for a case that the library has no way to run. */
export class Skip extends Error {}

/**
 * Answers the runner until it is done. `start` makes a fresh function that performs a step.
 * @param {string[]} suites
 * @param {(config: any) => (step: any) => object[] | Promise<object[]>} start
 */
export async function serve(suites, start) {
  console.log(JSON.stringify({ protocol: 1, suites }));
  for await (const line of createInterface({ input: process.stdin })) {
    const { config, steps } = JSON.parse(line);
    try {
      const perform = start(config);
      const results = [];
      for (const step of steps) results.push(await perform(step));
      console.log(JSON.stringify({ results }));
    } catch (error) {
      console.log(JSON.stringify(error instanceof Skip ? { skip: error.message } : { error: String(error) }));
    }
  }
}

/** @param {string | { $hex: string }} form */
export const toBytes = (form) => (typeof form === "string" ? Buffer.from(form) : Buffer.from(form.$hex, "hex"));

/** @param {Uint8Array} bytes */
export const fromBytes = (bytes) =>
  isUtf8(bytes) ? Buffer.from(bytes).toString() : { $hex: Buffer.from(bytes).toString("hex") };
