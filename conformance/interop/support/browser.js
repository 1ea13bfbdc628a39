// A real Chromium, and small servers for it to talk to.

import { once } from "node:events";
import { createServer } from "node:http";
import { chromium } from "playwright-core";

/**
 * Opens a page, and closes the browser after the test.
 * @param {import("node:test").TestContext} test
 * @param {string} url
 */
export async function openPage(test, url) {
  const executablePath = process.env.CHROMIUM;
  const browser = await chromium.launch({ executablePath, args: ["--disable-quic"] });
  test.after(() => browser.close());
  const page = await browser.newPage();
  await page.goto(url);
  return page;
}

/**
 * Serves `handler` on loopback until the test ends, and gives the server's base URL.
 * @param {import("node:test").TestContext} test
 * @param {import("node:http").RequestListener} handler
 */
export async function serve(test, handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  test.after(() => server.close().closeAllConnections());
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  return `http://127.0.0.1:${port}`;
}
