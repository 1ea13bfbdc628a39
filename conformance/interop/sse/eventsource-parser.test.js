import assert from "node:assert/strict";
import test from "node:test";

import { createParser } from "eventsource-parser";

import { drywire } from "../support/processes.js";

const NAMES = ["data", "data", "data", "event", "id", "retry", "", "Data", "dat", "data ", "\xef\xbb\xbfdata"];
const SEPARATORS = [": ", ": ", ":", ":  ", ""];
const VALUES = ["", "a", "12", "b: c", " ", "\0", "\t", "\xe4\xbd\xa0", "\xe4\xbd", "\xff", "\xe2\x80\xa8", "\xc2\x85"];
const LINE_ENDS = ["\n", "\n", "\r\n", "\r"];

/** A stream of random lines, from a seeded generator. */
function generate(seed, lineCount) {
  let state = seed;
  const below = (bound) => (state = (state * 48271) % 2147483647) % bound;
  const pick = (options) => options[below(options.length)];
  const field = () => pick(NAMES) + pick(SEPARATORS) + pick(VALUES) + pick(VALUES);
  const lines = Array.from({ length: lineCount }, () => (below(4) === 0 ? "" : field()) + pick(LINE_ENDS));
  return Buffer.from(`${seed % 2 ? "\xef\xbb\xbf" : ""}${lines.join("")}\n\n`, "latin1");
}

/** eventsource-parser leaves the last event id to its caller, so this keeps it as the standard says. */
function theirEvents(stream) {
  const events = [];
  let id = "";
  const parser = createParser({
    onId: (value) => (id = value),
    onEvent: (event) => events.push({ event: event.event || "message", data: event.data, id }),
  });
  // It strips a BOM itself. A decoder that did so too would strip two, where the standard strips one.
  parser.feed(new TextDecoder("utf-8", { ignoreBOM: true }).decode(stream));
  return events;
}

test("eventsource-parser agrees with us on generated streams", async (t) => {
  let total = 0;
  for (let seed = 1; seed <= 40; seed++) {
    const stream = generate(seed, 3000);
    const { code, lines } = await drywire(["decode", "sse", "--chunk", String(seed ** 2)], stream);
    assert.deepEqual(lines, theirEvents(stream), `seed ${seed}`);
    assert.equal(code, 0);
    total += lines.length;
  }
  assert.ok(total > 5000);
  t.diagnostic(`${total} events agreed`);
});
