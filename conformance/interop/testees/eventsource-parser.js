// A testee for the `sse-parser` suite, over npm's eventsource-parser.

import { createParser } from "eventsource-parser";

import { serve, Skip } from "./testee.js";

await serve(["sse-parser"], (config) => {
  if (config.max_event_bytes) throw new Skip("the library counts its limit in another way");
  /** @type {object[]} */
  const seen = [];
  /** @type {number | null} */
  let retry = null;
  let id = config.last_event_id ?? "";
  const parser = createParser({
    onId: (value) => (id = value),
    onRetry: (value) => (retry = value),
    onEvent: ({ event, data, id: own }) =>
      seen.push({ type: "event", name: event || "message", data, id, own_id: own !== undefined }),
  });
  // The library takes text, and strips the BOM itself.
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

  return (step) => {
    if (step.do === "receive") {
      for (const chunk of step.chunks) parser.feed(decoder.decode(Buffer.from(chunk, "hex"), { stream: true }));
    } else if (step.do === "reconnect") {
      decoder.decode();
      parser.reset();
      seen.push({ type: "resume", id, retry_ms: retry });
    } else {
      throw new Skip(`the library has no ${step.do}`);
    }
    return seen.splice(0);
  };
});
