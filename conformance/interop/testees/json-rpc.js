// A testee for the `rpc-server` suite, over npm's json-rpc-2.0.

import { JSONRPCErrorException, JSONRPCServer } from "json-rpc-2.0";

import { serve, toBytes } from "./testee.js";

await serve(["rpc-server"], () => {
  const server = new JSONRPCServer({ errorListener: () => {} });
  server.addMethod("echo", (params) => params);
  server.addMethod("fail", () => {
    throw new JSONRPCErrorException("as asked", 7);
  });
  /** @param {any} reply */
  const idText = (reply) => JSON.stringify(reply.id) ?? "";

  return async (step) => {
    /** @type {any} */
    const json = await server.receiveJSON(toBytes(step.text).toString());
    if (json === null) return [];
    if (Array.isArray(json)) json.sort((one, other) => (idText(one) < idText(other) ? -1 : 1));
    return [{ type: "reply", json, id_text: idText(json), result_text: JSON.stringify(json.result) }];
  };
});
