import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import test from "node:test";

import { LoroDoc } from "loro-crdt";

import { openPage, serve } from "../support/browser.js";
import { DRYWIRE, RUNTIMES, drywire, startServer } from "../support/processes.js";

const TYPES = { ".html": "text/html", ".js": "text/javascript", ".wasm": "application/wasm" };

test("the example page and our client edit one text through our server", async (t) => {
  const site = await serve(t, async (request, response) => {
    const file = new URL(`..${new URL(request.url, "http://site").pathname}`, import.meta.url);
    if (!existsSync(file)) return response.writeHead(404).end();
    response.writeHead(200, { "content-type": TYPES[extname(file.pathname)] }).end(await readFile(file));
  });
  const folder = await mkdtemp(join(tmpdir(), "drywire-"));
  t.after(() => rm(folder, { recursive: true }));
  const [file, token] = [join(folder, "notes.loro"), join(folder, "token")];
  await writeFile(token, "sesame\n");
  const flags = ["--listen", "0", "--allow-origin", site, "--write-token-file", token];
  const server = `http://${(await startServer(t, DRYWIRE, ["loro", "serve", ...flags])).address}`;

  const url = `${site}/loro/example/index.html?server=${server}`;
  const page = await openPage(t, `${url}#token=sesame`);
  const status = (text) => page.locator("#status", { hasText: text }).waitFor();
  const shows = (text) => page.waitForFunction((text) => document.querySelector("#text").value === text, text);
  async function type(text) {
    await page.locator("#text").press("Control+End");
    await page.keyboard.insertText(text);
  }
  /** Edits the file, syncs it with our client, and gives its text. */
  async function sync(runtime, prefix, attachment) {
    const doc = existsSync(file) ? LoroDoc.fromSnapshot(await readFile(file)) : new LoroDoc();
    doc.getText("text").insert(0, prefix);
    if (attachment) doc.getMap("files").set("attachment", attachment);
    await writeFile(file, doc.export({ mode: "snapshot" }));
    const ran = await drywire(["loro", "sync", server, "notes", file, "--token-file", token, "--runtime", runtime]);
    assert.deepEqual([ran.code, ran.stderr], [0, ""]);
    return LoroDoc.fromSnapshot(await readFile(file)).getText("text").toString();
  }

  // Concurrent edits at one place are ordered by random peer ids, so the two sides get an end each.
  let expected = await sync("tokio", "middle");
  await shows("middle");
  await status("saved");
  for (const runtime of RUNTIMES) {
    await type(" 你<b>😀");
    await status("saved");
    expected = `${runtime} ${expected} 你<b>😀`;
    assert.equal(await sync(runtime, `${runtime} `), expected);
    await shows(expected);
  }

  await t.test("an edit whose push fails arrives after the rejoin", async () => {
    await page.route("**/push*", (route) => route.abort());
    await type(" offline");
    await status("offline");
    await page.unroute("**/push*");
    await status("saved");
    assert.equal(await sync("tokio", ""), (expected += " offline"));
  });

  await t.test("large edits travel in fragments, both ways", async () => {
    const up = randomBytes(150_000).toString("hex").replace(/.{60}/g, "$&\n");
    await page.locator("#text").evaluate((area, text) => {
      area.value += text;
      area.dispatchEvent(new Event("input"));
    }, up);
    await status("saved");
    assert.ok((await sync("tokio", "")) === (expected += up));
    assert.ok((await sync("tokio", "down ", randomBytes(600_000))) === (expected = `down ${expected}`));
    await shows(expected);
    await page.reload();
    await shows(expected);
  });

  await t.test("a wrong token is refused", async () => {
    await page.goto(`${url}&room=notes#token=guess`);
    await status("refused");
    await shows("");
  });
});
