import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { get } from "node:http";
import test from "node:test";

import { openPage, serve } from "../support/browser.js";
import { DRYWIRE, startServer } from "../support/processes.js";

test("Chromium reads our channel, and resumes after a cut", async (t) => {
  const { child, address } = await startServer(t, DRYWIRE, ["sse", "serve", "--listen", "127.0.0.1:0"]);
  const streams = [];
  const base = await serve(t, (request, response) => {
    if (request.url !== "/events") return response.end("page");
    streams.push({ response, lastEventId: request.headers["last-event-id"] });
    get(`http://${address}/events`, { headers: request.headers }, (upstream) => {
      upstream.pipe(response.writeHead(upstream.statusCode, upstream.headers));
      response.on("close", () => upstream.destroy());
    });
  });
  const page = await openPage(t, base);
  await page.evaluate(() => {
    const source = new EventSource("/events");
    window.seen = [];
    const note = (event) => window.seen.push([event.type, event.data, event.lastEventId]);
    source.addEventListener("message", note);
    source.addEventListener("__MAGIC_EVENT__", (event) => source.close(note(event)));
    return new Promise((opened) => (source.onopen = () => opened()));
  });
  const waitFor = (count) => page.waitForFunction((count) => window.seen.length >= count, count);

  child.stdin.write(" one\n\n你 <b>\r\n");
  await waitFor(3);
  streams[0].response.destroy();
  child.stdin.write("missed\n");
  await waitFor(4);
  child.stdin.end("last");
  await waitFor(6);

  assert.deepEqual(streams.map((stream) => stream.lastEventId), [undefined, "3"]);
  assert.deepEqual(await page.evaluate(() => window.seen), [
    ["message", " one", "1"],
    ["message", "", "2"],
    ["message", "你 <b>", "3"],
    ["message", "missed", "4"],
    ["message", "last", "5"],
    ["__MAGIC_EVENT__", '{"v":1,"op":"close"}', "5"],
  ]);
});

function bytes(form) {
  if (typeof form === "string") return Buffer.from(form);
  if (form.$hex) return Buffer.from(form.$hex, "hex");
  if (form.$concat) return Buffer.concat(form.$concat.map(bytes));
  return Buffer.concat(Array(form.$repeat[1]).fill(bytes(form.$repeat[0])));
}

// The standard strips the BOM before it looks for lines, so this stream holds an event.
const CHROMIUM_DEPARTS = ["sse-parser/bom-then-blank-line"];

test("Chromium confirms the parser vectors that a page can observe", async (t) => {
  const file = JSON.parse(await readFile(new URL("../../vectors/sse-parser.json", import.meta.url)));
  const cases = file.cases.filter(
    (it) => it.clause.startsWith("WHATWG") && !it.config && it.steps.every((step) => step.do === "receive"),
  );
  const base = await serve(t, (request, response) => {
    const steps = cases[request.url.slice(1)]?.steps;
    if (!steps) return response.end("page");
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.end(Buffer.concat(steps.map((step) => bytes(step.bytes))));
  });
  const page = await openPage(t, base);

  for (const [index, { id, steps }] of cases.entries()) {
    const expected = steps.flatMap((step) => step.expect ?? []).map((it) => [it.name, it.data, it.id]);
    const names = [...new Set(["message", ...expected.map(([name]) => name)])];
    const seen = await page.evaluate(([url, names]) => {
      const [source, seen] = [new EventSource(url), []];
      for (const name of names) {
        source.addEventListener(name, (event) => seen.push([event.type, event.data, event.lastEventId]));
      }
      return new Promise((done) => (source.onerror = () => done(seen, source.close())));
    }, [`/${index}`, names]);
    if (CHROMIUM_DEPARTS.includes(id) && seen.length === 0) {
      t.diagnostic(`${id}: this Chromium departs from the standard`);
    } else {
      assert.deepEqual(seen, expected, id);
    }
  }
  assert.ok(cases.length >= 50);
  t.diagnostic(`${cases.length} cases ran`);
});
