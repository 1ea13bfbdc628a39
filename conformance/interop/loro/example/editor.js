// Binds the text area to a room. The page's query may name `server` and `room`, and its fragment `token`.

import init, { LoroDoc } from "loro-crdt/web";

import { sync } from "./sync.js";

// @ts-expect-error: the package types its loader as a module, but it is a function.
await init();
const doc = new LoroDoc();
const text = doc.getText("text");
const area = /** @type {HTMLTextAreaElement} */ (document.getElementById("text"));
const status = /** @type {HTMLElement} */ (document.getElementById("status"));

area.disabled = false;
area.addEventListener("input", () => {
  text.update(area.value);
  doc.commit();
});

// A cursor follows its character, so that other people's edits do not move the selection.
/** @param {Uint8Array[]} updates */
function importUpdates(updates) {
  const cursors = [area.selectionStart, area.selectionEnd].map((at) => text.getCursor(at));
  doc.importBatch(updates);
  area.value = text.toString();
  const [start, end] = cursors.map((cursor) => (cursor && doc.getCursorPos(cursor)?.offset) ?? 0);
  area.setSelectionRange(start, end);
}

const query = new URLSearchParams(location.search);
sync(doc, {
  server: query.get("server") ?? "http://127.0.0.1:8080",
  roomId: query.get("room") ?? "notes",
  token: new URLSearchParams(location.hash.slice(1)).get("token") ?? "",
  importUpdates,
  onStatus: (message) => (status.textContent = message),
});
