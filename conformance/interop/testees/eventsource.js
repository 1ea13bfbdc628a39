// A testee for the `sse-client` suite, over npm's eventsource, with a scripted fetch and a virtual clock.

import { mock } from "node:test";
import { setImmediate as settle } from "node:timers/promises";

import { EventSource } from "eventsource";

import { serve, Skip } from "./testee.js";

await serve(["sse-client"], (config) => {
  if (Object.keys(config).some((key) => key !== "browser_strict")) throw new Skip("the library lacks this setting");
  mock.timers.reset();
  mock.timers.enable({ apis: ["setTimeout"] });
  /** @type {object[]} */
  const seen = [];
  /** @type {any[]} */
  const requests = [];
  /** @type {EventSource} */
  let source;

  /** @type {(url: string | URL, init?: any) => Promise<any>} */
  const fetch = (url, { headers, cache, signal }) =>
    new Promise((resolve, reject) => {
      const stream = new TransformStream();
      const request = requests.push({ resolve, reject, signal, stream, writer: stream.writable.getWriter() });
      // Fetch turns this cache mode into a header.
      const sent = cache === "no-store" ? { "cache-control": "no-cache", ...headers } : headers;
      const lowered = Object.fromEntries(Object.entries(sent).map(([name, value]) => [name.toLowerCase(), value]));
      seen.push({ type: "request", request, method: "GET", url: String(url), headers: lowered, body: "" });
      signal.addEventListener("abort", () => seen.push({ type: "cancel", request }));
    });

  class Observed extends EventSource {
    /** @param {any} event */
    dispatchEvent(event) {
      const { type: name, data, lastEventId: id } = event;
      if (data !== undefined) seen.push({ type: "event", name, data, id });
      else if (name === "open") seen.push({ type: "open" });
      else seen.push({ type: this.readyState === this.CLOSED ? "failed" : "reconnecting" });
      return true;
    }
  }

  return async (step) => {
    const { resolve, reject, signal, stream, writer } = requests.at(step.request ? step.request - 1 : -1) ?? {};
    const ignore = () => {};
    if (step.do === "start") source = new Observed("http://a.test/events", { fetch });
    else if (step.do === "close") source.close();
    else if (step.do === "advance") mock.timers.tick(step.ms);
    else if (step.do === "set_header") throw new Skip("the library has no such call");
    else if (step.headers?.location) throw new Skip("fetch follows redirects unseen");
    else if (signal.aborted) return [];
    else if (step.do === "respond") resolve({ status: step.status, headers: new Headers(step.headers), body: stream.readable });
    else if (step.do === "receive") for (const chunk of step.chunks) writer.write(Buffer.from(chunk, "hex")).catch(ignore);
    else if (step.do === "end") writer.close().catch(ignore);
    else writer.abort(new Error("broken")).then(() => reject(new Error("broken")), ignore);
    await settle();
    return seen.splice(0);
  };
});
