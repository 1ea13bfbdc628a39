import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import test from "node:test";

import { LoroDoc, VersionVector } from "loro-crdt";
import * as theirs from "loro-protocol";

import { DRYWIRE, drywire, startServer } from "../support/processes.js";

const TYPES = "join_request join_ok join_error doc_update fragment_header fragment room_error leave ack".split(" ");
const hex = (bytes) => bytes && Buffer.from(bytes).toString("hex");

function bytes(form) {
  if (typeof form === "string") return Buffer.from(form);
  if (form.$concat) return Buffer.concat(form.$concat.map(bytes));
  if (form.$repeat) return Buffer.concat(Array(form.$repeat[1]).fill(bytes(form.$repeat[0])));
  return Buffer.from(form.$hex.replaceAll(" ", ""), "hex");
}

/** A message of theirs, as `decode loro` prints it. */
function asLine(message) {
  const { crdt, roomId, type, permission, code, status, index } = message;
  const line = {
    ...{ crdt, room: roomId, type: TYPES[type], permission, code, status, index, message: message.message },
    ...{ auth: hex(message.auth), version: hex(message.version), extra: hex(message.extra) },
    ...{ receiver_version: hex(message.receiverVersion), app_code: message.appCode },
    ...{ updates: message.updates?.map(hex), batch_id: (message.batchId ?? message.refId)?.slice(2) },
    ...{ count: message.fragmentCount, total_bytes: message.totalSizeBytes, data: hex(message.fragment) },
  };
  return JSON.parse(JSON.stringify(line));
}

async function decodeWithOurs(frames) {
  const { code, lines } = await drywire(["decode", "loro", "--hex"], frames.map(hex).join("\n"));
  assert.equal(code, 0);
  return lines;
}

test("we read each message type that they write, for each CRDT type", async () => {
  const [some, id] = [Uint8Array.from({ length: 300 }, (_, at) => at), "0xff01020304050680"];
  const bodies = [
    { type: 0, auth: some, version: new Uint8Array() },
    { type: 1, permission: "read", version: some, extra: some.subarray(0, 3) },
    { type: 2, code: 1, message: "é", receiverVersion: some },
    { type: 2, code: 127, message: "", appCode: "quota" },
    { type: 3, updates: [some, new Uint8Array(), new Uint8Array(200_000)], batchId: id },
    { type: 4, batchId: id, fragmentCount: 274, totalSizeBytes: 2 ** 26 },
    { type: 5, batchId: id, index: 273, fragment: some },
    { type: 6, code: 2, message: "out" },
    { type: 7 },
    { type: 8, refId: id, status: 7 },
  ];
  const crdts = Object.values(theirs.CrdtType);
  const messages = crdts.flatMap((crdt) => bodies.map((body) => ({ ...body, crdt, roomId: "😀".repeat(32) })));
  assert.equal(crdts.length, 7);
  assert.deepEqual(await decodeWithOurs(messages.map(theirs.encode)), messages.map(asLine));
});

// Their LEB128 has 32 bits.
const THEY_DEPART = ["loro-frame/fragment-header-past-32-bits"];

test("they read, and write alike, each required frame that the vectors hold our encoder to", async (t) => {
  const { cases } = JSON.parse(await readFile(new URL("../../vectors/loro-frame.json", import.meta.url)));
  const required = cases.filter((it) => it.level === "must" && !THEY_DEPART.includes(it.id));
  const written = required.flatMap((it) => it.steps).filter((step) => step.do === "encode" && step.expect[0].bytes);
  const frames = written.map((step) => bytes(step.expect[0].bytes));
  const messages = frames.map(theirs.decode);
  assert.deepEqual(messages.map(asLine), await decodeWithOurs(frames));
  assert.deepEqual(messages.map(theirs.encode).map(hex), frames.map(hex));
  assert.equal(new Set(messages.map((message) => message.type)).size, TYPES.length);
  t.diagnostic(`${frames.length} frames`);
});

test("their encrypted records pass through our server, and decrypt", async (t) => {
  const { address } = await startServer(t, DRYWIRE, ["loro", "serve", "--listen", "0"]);
  const [room, key, none] = [{ crdt: "%ELO", roomId: "r" }, new Uint8Array(32).fill(7), new Uint8Array()];
  async function push(session, message) {
    const body = theirs.encode({ ...room, ...message });
    const response = await fetch(`http://${address}/push?session=${session}`, { method: "POST", body });
    return theirs.decode(new Uint8Array(await response.arrayBuffer()));
  }
  const [peerId, [writer, reader]] = [Buffer.from("42"), ["w", "r"].map((it) => it.repeat(16))];
  const records = [
    await theirs.encryptSnapshot(Buffer.from("old"), { vv: [{ peerId, counter: 3 }], keyId: "k" }, key),
    await theirs.encryptDeltaSpan(Buffer.from("new"), { peerId, start: 3, end: 5, keyId: "k" }, key),
  ];
  await push(writer, { type: 0, auth: none, version: none });
  const updates = [theirs.encodeEloContainer(records.map((it) => it.record))];
  assert.equal((await push(writer, { type: 3, updates, batchId: "0x0000000000000001" })).status, 0);

  const joined = await push(reader, { type: 0, auth: none, version: new LoroDoc().version().encode() });
  assert.deepEqual(VersionVector.decode(joined.version).toJSON(), new Map([["42", 5]]));
  let text = "";
  for await (const chunk of (await fetch(`http://${address}/events?session=${reader}`)).body) {
    if (/data: .*\n/.test((text += Buffer.from(chunk)))) break;
  }
  const backfill = theirs.decode(Buffer.from(text.match(/data: (.*)/)[1], "base64url"));
  const decrypt = async (record) => (await theirs.decryptEloRecord(record, async () => key)).plaintext;
  const plain = await Promise.all(backfill.updates.flatMap(theirs.decodeEloContainer).map(decrypt));
  assert.deepEqual(plain.map((it) => Buffer.from(it).toString()), ["old", "new"]);
});
