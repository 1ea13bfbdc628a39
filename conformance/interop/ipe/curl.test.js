import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import test from "node:test";

import { createParser } from "eventsource-parser";

import { DRYWIRE, RUNTIMES, startServer } from "../support/processes.js";

/** Runs curl to its end, and gives the name and the JSON of each event after `hello`. */
async function curl(args, onEvent = () => {}) {
  const child = spawn("curl", ["--silent", "--no-buffer", "--fail", "--noproxy", "*", "--max-time", "60", ...args]);
  const events = [];
  const parser = createParser({
    onEvent({ event, data }) {
      events.push([event, JSON.parse(data)]);
      onEvent(event, child);
    },
  });
  child.stdout.setEncoding("utf8").on("data", parser.feed);
  const [code] = await once(child, "close");
  if (code === 0) assert.equal(events[0][0], "hello");
  return { code, events: events.slice(1) };
}

for (const runtime of RUNTIMES) {
  test(`curl talks to ipe serve on ${runtime}`, async (t) => {
    const folder = mkdtempSync(join(tmpdir(), "ipe-"));
    t.after(() => rmSync(folder, { recursive: true, force: true }));
    const [socket, token, big] = ["eval.sock", "token", "big.json"].map((name) => join(folder, name));
    writeFileSync(token, "secret\n");
    await startServer(t, DRYWIRE, ["ipe", "serve", "--unix", socket, "--control-token-file", token, "--runtime", runtime]);

    const to = (plane) => ["--unix-socket", socket, "-H", "Accept: text/event-stream", `http://localhost/${plane}`];
    const body = (method, params) => ["-d", JSON.stringify({ method, params })];
    const update = [...to("control"), ...body("update-policy", { path: "docs", version: "1", source: "action == 'read'" })];
    const admin = ["--oauth2-bearer", "secret"];
    const evaluate = body("evaluate", { policies: ["docs"], context: { action: "read" } });

    const refusedByStatus = 22;
    assert.equal((await curl(update)).code, refusedByStatus);
    assert.deepEqual(await curl([...update, ...admin]), {
      code: 0,
      events: [["result", { jsonrpc: "2.0", id: null, result: { status: "applied", version: "1" } }]],
    });
    const waitsToContinue = ["-H", "Expect: 100-continue", "--expect100-timeout", "120"];
    for (const flags of [[], ["--http1.0"], ["--http2"], ["-H", "Transfer-Encoding: chunked"], waitsToContinue]) {
      const { code, events } = await curl([...to("eval"), ...evaluate, ...flags]);
      assert.deepEqual([code, events.map(([, json]) => json.result.decision)], [0, ["allow"]], String(flags));
    }

    writeFileSync(big, " ".repeat(2 << 20));
    const tooLarge = await curl([...to("eval"), "--data-binary", `@${big}`]);
    assert.equal(tooLarge.events[0][1].error.code, -32600);

    const subscribed = await curl([...to("eval"), ...body("subscribe", { policies: ["*"] })], (event, child) => {
      if (event === "result") void curl([...update, ...admin]);
      if (event === "policy-updated") child.kill();
    });
    assert.equal(subscribed.events[1][1].params.policy, "docs");
  });
}
