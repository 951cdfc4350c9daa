// The real dcp-client, in either role: peer HEX_KEY
//
// Each line of input is a JSON array of a command and its arguments, and is answered by a line
// {"result": ...} or {"error": CODE}. What the peer does goes to standard error, a line an event.
// dcp-client writes into HOME, and can dial the internet: give it a scratch one, and no network.

import { createRequire } from "node:module";
import { createInterface } from "node:readline";

Object.assign(process.env, {
  DCP_CONFIG_LOCATION: "", // Otherwise start-up fetches the public scheduler's settings.
  DCP_SCHEDULER_LOCATION: "http://127.0.0.1:1/",
  DCP_IDENTITY_CACHE_WRITE_DISABLE: "1",
});
const require = createRequire(import.meta.url);
await require("dcp-client").init({ parseArgv: false });
const protocol = require("dcp/protocol");
const wallet = require("dcp/wallet");
const { DcpURL } = require("dcp/dcp-url");

const keystore = (hex, passphrase = "") => new wallet.Keystore(`0x${hex}`, passphrase);
const identity = await keystore(process.argv[2]);
const local = (port) => new DcpURL(`http://127.0.0.1:${port}/`);
const once = (emitter, event) => new Promise((resolve) => emitter.on(event, resolve));

let connection;

// Reserved operations raise no event. This sees them once their envelope has been accepted.
const { handleRequest } = protocol.Connection.prototype;
protocol.Connection.prototype.handleRequest = function (request) {
  console.error(`request ${request.payload.operation}`);
  return handleRequest.call(this, request);
};

function watch(session) {
  session.on("error", (error) => console.error(`error ${error.code} ${error.message}`));
  session.on("close", () => console.error("closed"));
}

async function request({ operation, validity, authorizer }) {
  const message = new connection.Request(operation, { text: "héllo ☃ \u0001", n: [0.5, 1e21] });
  Object.assign(message.payload.validity, validity);
  if (authorizer) await message.authorize(await keystore(authorizer));
  const { success, payload } = await message.send();
  return success ? payload : payload.code;
}

const commands = {
  address: () => String(identity.address),

  keystore: (hex, passphrase) => keystore(hex, passphrase),

  verify: (address, value, signature) =>
    new wallet.Address(address).verifySignature(value, signature),

  async listen(port) {
    const where = local(port);
    const target = new protocol.Target(["socketio"], { identity, listen: where, location: where });
    target.on("connection", watch);
    target.on("session", (session) => console.error(`session ${session.peerAddress}`));
    await once(target, "listening");
  },

  async connect(port) {
    connection = new protocol.Connection({ location: local(port) }, { identity });
    watch(connection);
    const ready = once(connection, "ready");
    connection.connect();
    await ready;
    return String(connection.peerAddress);
  },

  keepalive: async () => (await connection.keepalive()).payload,

  // More than one at a time go in a batch.
  async requests(...specs) {
    const sent = [];
    connection.on("send", (message) => sent.push(message.type));
    const answers = await Promise.all(specs.map(request));
    return { answers, batched: sent.includes("batch") };
  },

  async close() {
    const closed = once(connection, "close");
    connection.close();
    await closed;
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const [name, ...args] = JSON.parse(line);
  try {
    console.log(JSON.stringify({ result: (await commands[name](...args)) ?? null }));
  } catch (error) {
    console.log(JSON.stringify({ error: error.code ?? error.message }));
  }
}
process.exit(0);
