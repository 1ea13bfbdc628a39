// The official SDK's server with one tool. Usage: node mcp-server.js json|sse|resumable

import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { CallToolRequestSchema, EmptyResultSchema } from "@modelcontextprotocol/sdk/types.js";

const mode = process.argv[2];
/** @type {Map<string, StreamableHTTPServerTransport>} */
const sessions = new Map();

/** @returns {import("@modelcontextprotocol/sdk/server/streamableHttp.js").EventStore} */
function eventStore() {
  /** @type {{ stream: string, message: import("@modelcontextprotocol/sdk/types.js").JSONRPCMessage }[]} */
  const events = [];
  return {
    storeEvent: async (stream, message) => String(events.push({ stream, message })),
    async replayEventsAfter(id, { send }) {
      const { stream } = events[Number(id) - 1];
      for (let index = Number(id); index < events.length; index++) {
        if (events[index].stream === stream) await send(String(index + 1), events[index].message);
      }
      return stream;
    },
  };
}

async function newSession() {
  let resumes = 0;
  const server = new Server({ name: "peer", version: "1" }, { capabilities: { tools: {}, logging: {} } });
  server.setRequestHandler(CallToolRequestSchema, async ({ params }, extra) => {
    if (mode !== "json") {
      await extra.sendRequest({ method: "ping" }, EmptyResultSchema);
      await extra.sendNotification({ method: "notifications/message", params: { level: "info", data: "halfway" } });
    }
    if (mode === "resumable") {
      extra.closeSSEStream?.();
      while (resumes === 0) await sleep(10);
    }
    return { content: [{ type: "text", text: `${params.arguments?.text} after ${resumes} resumes` }] };
  });
  const transport = new StreamableHTTPServerTransport({
    sessionIdGenerator: randomUUID,
    onsessioninitialized: (id) => void sessions.set(id, transport),
    enableJsonResponse: mode === "json",
    ...(mode === "resumable" && { eventStore: eventStore(), retryInterval: 50 }),
  });
  await server.connect(transport);
  const handleRequest = transport.handleRequest.bind(transport);
  transport.handleRequest = (request, response) => {
    // Counted once the stream is back, so that the reply does not race the replay.
    if (request.headers["last-event-id"]) void sleep(100).then(() => resumes++);
    return handleRequest(request, response);
  };
  return transport;
}

const http = createServer(async (request, response) => {
  const transport = sessions.get(String(request.headers["mcp-session-id"])) ?? (await newSession());
  await transport.handleRequest(request, response);
});
http.listen(0, "127.0.0.1", () => {
  const { port } = /** @type {import("node:net").AddressInfo} */ (http.address());
  console.log(`listening on 127.0.0.1:${port}`);
});
