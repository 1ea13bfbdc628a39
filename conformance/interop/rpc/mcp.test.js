import assert from "node:assert/strict";
import test from "node:test";
import { fileURLToPath } from "node:url";

import { drywire, RUNTIMES, startServer } from "../support/processes.js";

const SCRIPT = fileURLToPath(new URL("mcp-server.js", import.meta.url));

for (const mode of ["json", "sse", "resumable"]) {
  test(`our client calls the MCP SDK's server in ${mode} mode`, async (t) => {
    const { address } = await startServer(t, process.execPath, [SCRIPT, mode]);
    const call = (...args) => drywire(["rpc", "call", `http://${address}/mcp`, ...args]);

    for (const runtime of RUNTIMES) {
      await t.test(runtime, async () => {
        const params = JSON.stringify({ name: "echo", arguments: { text: "é\n你" } });
        const { code, lines, stderr } = await call("tools/call", params, "--mcp", "--runtime", runtime);
        const text = `é\n你 after ${mode === "resumable" ? 1 : 0} resumes`;
        assert.deepEqual([code, lines], [0, [{ content: [{ type: "text", text }] }]], stderr);
        assert.equal(stderr.split("halfway").length - 1, mode === "json" ? 0 : 1);
      });
    }

    await t.test("an error is the reply, under status 200 and under 400", async () => {
      const unknown = await call("no/such", "--mcp");
      assert.deepEqual([unknown.code, unknown.lines[0].code], [1, -32601]);
      const early = await call("tools/list");
      assert.equal(early.code, 1);
      assert.match(early.lines[0].message, /not initialized/);
    });
  });
}
