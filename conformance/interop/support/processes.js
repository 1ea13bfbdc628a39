// Running drywire and other programs from a test.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

export const RUNTIMES = ["tokio", "async-std", "blocking"];
export const PYTHON = fileURLToPath(new URL("../.venv/bin/python", import.meta.url));
export const DRYWIRE = process.env.DRYWIRE ?? "drywire";

/**
 * Runs drywire to its end, and parses its JSON Lines.
 * @param {string[]} args
 * @param {string | Uint8Array} input
 */
export async function drywire(args, input = "") {
  const child = spawn(DRYWIRE, args);
  // A command may be done before it has read all of its input.
  child.stdin.on("error", () => {}).end(input);
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, "close"),
  ]);
  const lines = stdout.split("\n").filter(Boolean).map((line) => JSON.parse(line));
  return { code, lines, stderr };
}

/**
 * Starts a server whose first line is `listening on HOST:PORT`, and ends it after the test.
 * @param {import("node:test").TestContext} test
 * @param {string} program
 * @param {string[]} args
 */
export async function startServer(test, program, args) {
  const child = spawn(program, args, { stdio: ["pipe", "pipe", "inherit"] });
  test.after(() => child.kill());
  for await (const line of createInterface({ input: child.stdout })) {
    return { child, address: line.replace("listening on ", "") };
  }
  throw new Error(`${program} ended before it listened`);
}
