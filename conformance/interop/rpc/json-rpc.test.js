import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import test from "node:test";

import { createParser } from "eventsource-parser";
import { createJSONRPCRequest, JSONRPCClient, JSONRPCErrorException, JSONRPCServer } from "json-rpc-2.0";

import { DRYWIRE, drywire, startServer } from "../support/processes.js";

test("json-rpc-2.0 serves our requests", async (t) => {
  const rpc = new JSONRPCServer({ errorListener: () => {} });
  rpc.addMethod('say "é"\n', (params) => params ?? "no params");
  rpc.addMethod("nothing", () => {});
  rpc.addMethod("fail", () => {
    throw new JSONRPCErrorException("no", 42, { why: [1] });
  });
  const http = createServer(async (request, response) => {
    const reply = await rpc.receiveJSON(await text(request));
    response.setHeader("content-type", "application/json").end(JSON.stringify(reply));
  }).listen(0, "127.0.0.1");
  t.after(() => http.close());
  await once(http, "listening");
  const call = async (...args) => {
    const { code, lines } = await drywire(["rpc", "call", `http://127.0.0.1:${http.address().port}`, ...args]);
    return [code, ...lines];
  };

  assert.deepEqual(await call('say "é"\n', '{"a":\n[1, "\\u0000"]}'), [0, { a: [1, "\0"] }]);
  assert.deepEqual(await call('say "é"\n'), [0, "no params"]);
  assert.deepEqual(await call("nothing", "[]"), [0, null]);
  assert.deepEqual(await call("fail"), [1, { code: 42, message: "no", data: { why: [1] } }]);
  assert.equal((await call("missing"))[1].code, -32601);
});

test("json-rpc-2.0 pairs our results, errors and batches", async (t) => {
  const { address } = await startServer(t, DRYWIRE, ["ipe", "serve", "--listen", "127.0.0.1:0", "--no-auth"]);
  const socket = connect(Number(address.split(":")[1]), "127.0.0.1").setEncoding("utf8");
  t.after(() => socket.destroy());
  const client = new JSONRPCClient((payload) => void socket.write(`data: ${JSON.stringify(payload)}\n\n`));
  // To an SSE parser, the lines of the HTTP head are unknown fields.
  const parser = createParser({ onEvent: ({ event, data }) => event !== "hello" && client.receive(JSON.parse(data)) });
  socket.on("data", parser.feed).write("GET /eval HTTP/1.1\r\n\r\n");

  assert.deepEqual(await client.request("list-policies"), { root: "", children: [] });
  await assert.rejects(client.request("evaluate", { policies: ["a"] }), { code: -32602, data: { field: "params.context" } });
  const replies = await client.requestAdvanced([
    createJSONRPCRequest("x", "missing"),
    { jsonrpc: "2.0", method: "get-feature-flags" },
    createJSONRPCRequest(0, "get-feature-flags"),
  ]);
  assert.deepEqual(replies.map(({ id, error }) => [id, error?.code]), [["x", -32601], [0, undefined]]);
});

test("decode rpc reads json-rpc-2.0's messages", async () => {
  const [rpc, wire] = [new JSONRPCServer(), []];
  rpc.addMethod("add", ([a, b]) => a + b);
  const client = new JSONRPCClient(async (request) => {
    wire.push(request);
    const reply = await rpc.receive(request);
    if (reply) client.receive(wire[wire.push(reply) - 1]);
  });
  await client.request("add", [2, 3]);
  client.notify("add", [0, 0]);
  const { lines } = await drywire(["decode", "rpc"], wire.map((it) => `data: ${JSON.stringify(it)}\n\n`).join(""));
  assert.deepEqual(lines, [
    { type: "request", id: 1, method: "add", params: [2, 3] },
    { type: "result", id: 1, method: "add", result: 5 },
    { type: "notification", method: "add", params: [0, 0] },
  ]);
});
