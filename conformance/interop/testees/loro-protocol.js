// A testee for the `loro-frame` suite, over npm's loro-protocol.

import { decode, encode } from "loro-protocol";

import { fromBytes, serve, toBytes } from "./testee.js";

const TYPES = "join_request join_ok join_error doc_update fragment_header fragment room_error leave ack".split(" ");

/** @param {any} message */
function toFrame(message) {
  const { crdt, roomId, type, permission, code, status, index, batchId, refId } = message;
  /** @param {Uint8Array | undefined} value */
  const bytes = (value) => value && fromBytes(value);
  return {
    ...{ crdt, room: roomId, type: TYPES[type], permission, code, status, index, message: message.message },
    ...{ auth: bytes(message.auth), version: bytes(message.version), extra: bytes(message.extra) },
    ...{ receiver_version: bytes(message.receiverVersion), app_code: message.appCode },
    ...{ updates: message.updates?.map(bytes), batch_id: (batchId ?? refId) && Number(batchId ?? refId) },
    ...{ count: message.fragmentCount, total_bytes: message.totalSizeBytes, data: bytes(message.fragment) },
  };
}

/**
 * @param {any} frame
 * @returns {any}
 */
function toMessage(frame) {
  const { crdt = "%LOR", room = "r", permission, code, status, index, message = "" } = frame;
  const [auth, version, extra, fragment] = ["auth", "version", "extra", "data"].map((key) => toBytes(frame[key] ?? ""));
  const id = `0x${BigInt(frame.batch_id ?? 0).toString(16).padStart(16, "0")}`;
  return {
    ...{ crdt, roomId: room, type: TYPES.indexOf(frame.type), permission, code, status, index, message },
    ...{ auth, version, extra, fragment, batchId: id, refId: id, updates: (frame.updates ?? []).map(toBytes) },
    ...{ receiverVersion: frame.receiver_version === undefined ? undefined : toBytes(frame.receiver_version) },
    ...{ appCode: frame.app_code, fragmentCount: frame.count, totalSizeBytes: frame.total_bytes },
  };
}

await serve(["loro-frame"], () => (step) => {
  const input = step.do === "decode" ? Uint8Array.from(toBytes(step.bytes)) : toMessage(step.frame);
  try {
    if (step.do === "decode") return [{ type: "frame", frame: toFrame(decode(input)) }];
    return [{ type: "bytes", bytes: fromBytes(encode(input)) }];
  } catch {
    return [{ type: "error" }];
  }
});
