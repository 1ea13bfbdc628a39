import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import test from "node:test";
import { fileURLToPath } from "node:url";

import Ajv from "ajv/dist/2020.js";

import { DRYWIRE, PYTHON } from "../support/processes.js";

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

for (const [library, ...command] of [
  ["eventsource-parser", process.execPath, here("eventsource-parser.js")],
  ["eventsource", process.execPath, "--no-warnings", here("eventsource.js")],
  ["httpx-sse", PYTHON, here("httpx_sse_testee.py")],
  ["json-rpc", process.execPath, here("json-rpc.js")],
  ["loro-protocol", process.execPath, here("loro-protocol.js")],
]) {
  test(`${library} fails only the vectors that are known`, (t) => {
    const args = ["run", "--level", "should", "--known-failures", here(`${library}.known`), "--", ...command];
    const { status, stdout, stderr } = spawnSync(`${DRYWIRE}-conformance`, args, { encoding: "utf8" });
    assert.equal(status, 0, stdout + stderr);
    t.diagnostic(`${library}: ${stdout.trim().split("\n").at(-1)}`);
  });
}

test("every vector file fits the schema", () => {
  const read = (name) => JSON.parse(readFileSync(here(`../../vectors/${name}`)));
  const fits = new Ajv({ allowUnionTypes: true }).compile(read("vectors.schema.json"));
  const names = readdirSync(here("../../vectors")).filter((name) => /^[a-z-]+\.json$/.test(name));
  for (const name of names) assert.ok(fits(read(name)), `${name}: ${JSON.stringify(fits.errors)}`);
  assert.ok(names.length > 20 && !fits({ format: 1, suite: "sse-parser", cases: [{ id: "x" }] }));
});
