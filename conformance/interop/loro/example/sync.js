// Keeps one Loro document in sync with a room, with EventSource and fetch.
// Every failure has the same cure: a new session, whose join sends each side what it lacks.

import { VersionVector } from "loro-crdt/web";
import { CrdtType, MessageType, RoomErrorCode, decode, encode } from "loro-protocol";

const FRAGMENT_BYTES = 240 * 1024;
const PUSH_TIMEOUT_MS = 30_000;

/**
 * @typedef {object} Options
 * @property {string} server The base under which are /events and /push.
 * @property {string} roomId
 * @property {string} token
 * @property {(updates: Uint8Array[]) => void} importUpdates
 * @property {(message: string) => void} onStatus
 */

/** A failure that another session would not cure. */
class Refusal extends Error {}

/**
 * @param {import("loro-crdt/web").LoroDoc} doc
 * @param {Options} options
 */
export async function sync(doc, options) {
  for (let failures = 0; ; failures++) {
    const started = Date.now();
    const error = await runSession(doc, options);
    if (error instanceof Refusal) return options.onStatus(`refused: ${error.message}`);
    if (Date.now() - started > 10_000) failures = 0;
    options.onStatus("offline");
    const wait = Math.min(250 * 2 ** failures, 30_000) * (1 + Math.random() / 2);
    await new Promise((resume) => setTimeout(resume, wait));
  }
}

/**
 * Runs one stream with its own key, and gives the error that ended it.
 * @param {import("loro-crdt/web").LoroDoc} doc
 * @param {Options} options
 * @returns {Promise<unknown>}
 */
function runSession(doc, { server, roomId, token, importUpdates, onStatus }) {
  const room = { crdt: CrdtType.Loro, roomId };
  const query = `?session=${randomHex(16)}`;
  const source = new EventSource(`${server}/events${query}`);
  let unsubscribe = () => {};
  let uploads = Promise.resolve();
  let unacknowledged = 0;
  /** @type {{ update: Uint8Array, filled: number }} */
  let partial;

  /** @param {import("loro-protocol").ProtocolMessage} message */
  async function push(message) {
    const response = await fetch(`${server}/push${query}`, {
      method: "POST",
      headers: { "content-type": "application/octet-stream" },
      body: /** @type {BodyInit} */ (encode(message)),
      signal: AbortSignal.timeout(PUSH_TIMEOUT_MS),
    });
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
    const body = new Uint8Array(await response.arrayBuffer());
    return body.length > 0 ? decode(body) : undefined;
  }

  /** @param {Uint8Array} update */
  async function upload(update) {
    const batch = { ...room, batchId: /** @type {`0x${string}`} */ (`0x${randomHex(8)}`) };
    const fragmentCount = Math.ceil(update.length / FRAGMENT_BYTES);
    let ack = await push(
      fragmentCount <= 1
        ? { ...batch, type: MessageType.DocUpdate, updates: [update] }
        : { ...batch, type: MessageType.DocUpdateFragmentHeader, fragmentCount, totalSizeBytes: update.length },
    );
    for (let index = 0; !ack && index < fragmentCount; index++) {
      const fragment = update.subarray(index * FRAGMENT_BYTES, (index + 1) * FRAGMENT_BYTES);
      ack = await push({ ...batch, type: MessageType.DocUpdateFragment, index, fragment });
    }
    if (ack?.type !== MessageType.Ack) throw new Error("no Ack came");
    // These say invalid_update and payload_too_large.
    if (ack.status === 4 || ack.status === 5) throw new Refusal(`the edit got status ${ack.status}`);
    if (ack.status !== 0) throw new Error(`the edit got status ${ack.status}`);
  }

  /** @param {(error: unknown) => void} fail */
  async function join(fail) {
    const auth = new TextEncoder().encode(token);
    const reply = await push({ ...room, type: MessageType.JoinRequest, auth, version: doc.oplogVersion().encode() });
    if (source.readyState === EventSource.CLOSED) return;
    if (reply?.type === MessageType.JoinError && reply.appCode !== "try_again") throw new Refusal(reply.message);
    if (reply?.type !== MessageType.JoinResponseOk) throw new Error("the join got no answer");
    if (reply.permission === "read") return onStatus("read only");

    /** @param {Uint8Array} update */
    const send = (update) => {
      unacknowledged++;
      onStatus("saving");
      uploads = uploads.then(async () => {
        await upload(update);
        if (--unacknowledged === 0 && source.readyState === EventSource.OPEN) onStatus("saved");
      });
      uploads.catch(fail);
    };
    unsubscribe = doc.subscribeLocalUpdates(send);
    const theirs = reply.version.length > 0 ? VersionVector.decode(reply.version) : new VersionVector(null);
    const lacksNothing = (theirs.compare(doc.oplogVersion()) ?? -1) >= 0;
    if (lacksNothing) onStatus("saved");
    else send(doc.export({ mode: "update", from: theirs }));
  }

  /** @param {string} data */
  function receive(data) {
    const binary = atob(data.replaceAll("-", "+").replaceAll("_", "/"));
    const message = decode(Uint8Array.from(binary, (character) => character.charCodeAt(0)));
    if (message.type === MessageType.DocUpdate) {
      importUpdates(message.updates);
    } else if (message.type === MessageType.DocUpdateFragmentHeader) {
      // drywire sends a room's batches one after another, each in order.
      partial = { update: new Uint8Array(message.totalSizeBytes), filled: 0 };
    } else if (message.type === MessageType.DocUpdateFragment) {
      partial.update.set(message.fragment, partial.filled);
      partial.filled += message.fragment.length;
      if (partial.filled === partial.update.length) importUpdates([partial.update]);
    } else if (message.type === MessageType.RoomError) {
      throw new (message.code === RoomErrorCode.RejoinSuggested ? Error : Refusal)(message.message);
    }
  }

  return new Promise((fail) => {
    source.onopen = () => join(fail).catch(fail);
    // EventSource would reconnect by itself, but with the old key and in no room.
    source.onerror = fail;
    source.addEventListener("msg", (event) => {
      try {
        receive(event.data);
      } catch (error) {
        fail(error);
      }
    });
  }).finally(() => {
    source.close();
    unsubscribe();
  });
}

/** @param {number} length */
function randomHex(length) {
  const bytes = crypto.getRandomValues(new Uint8Array(length));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
