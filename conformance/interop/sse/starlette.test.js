import assert from "node:assert/strict";
import test from "node:test";
import { fileURLToPath } from "node:url";

import { drywire, PYTHON, RUNTIMES, startServer } from "../support/processes.js";

test("our client reads an sse-starlette server", async (t) => {
  const script = fileURLToPath(new URL("starlette_server.py", import.meta.url));
  const { address } = await startServer(t, PYTHON, [script]);

  for (const runtime of RUNTIMES) {
    const get = (path, ...flags) => drywire(["sse", "get", `http://${address}${path}`, "--runtime", runtime, ...flags]);

    await t.test(`${runtime} resumes until a 204`, async () => {
      const { code, lines } = await get("/resumable");
      assert.deepEqual(lines, ["1", "2", "3"].map((id) => ({ event: "tick", data: ` line ${id}\n你`, id })));
      assert.equal(code, 0);
    });

    await t.test(`${runtime} posts through a redirect`, async () => {
      const { code, lines } = await get("/moved", "-d", "to be é", "--until", "[DONE]");
      assert.deepEqual(lines.map((line) => line.data), ["to", "be", "é"]);
      assert.equal(code, 0);
    });
  }
});
