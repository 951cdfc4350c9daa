// A discv5 node on @chainsafe/discv5, driven by the line protocol of ../README.md.

import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { parseArgs } from "node:util";

import { Discv5 } from "@chainsafe/discv5";
import { ENR, SignableENR } from "@chainsafe/enr";
import { generateKeyPair, privateKeyFromRaw } from "@libp2p/crypto/keys";
import { multiaddr } from "@multiformats/multiaddr";

import { run } from "./commands.js";

/**
 * The record is signed before the package binds, so port 0 is resolved here.
 * @param {string} listen IP:PORT
 * @returns {Promise<{family: number, address: import("@multiformats/multiaddr").Multiaddr}>}
 */
async function resolveAddress(listen) {
  const parts = /^\[?([^\]]+)\]?:(\d+)$/.exec(listen);
  if (!parts) throw new Error("--listen takes IP:PORT");
  const family = parts[1].includes(":") ? 6 : 4;
  const probe = createSocket(`udp${family}`).bind(Number(parts[2]), parts[1]);
  await once(probe, "listening");
  const address = multiaddr(`/ip${family}/${parts[1]}/udp/${probe.address().port}`);
  await once(probe.close(), "close");
  return { family, address };
}

/**
 * @param {{listen: string, key?: string, bootnodes: string}} flags
 * @returns {Promise<Discv5>}
 */
async function start(flags) {
  const privateKey = flags.key
    ? privateKeyFromRaw(Buffer.from(flags.key, "hex"))
    : await generateKeyPair("secp256k1");
  const { family, address } = await resolveAddress(flags.listen);
  const enr = SignableENR.createFromPrivateKey(privateKey);
  enr.setLocationMultiaddr(address);
  const node = Discv5.create({ enr, privateKey, bindAddrs: { [`ip${family}`]: address } });
  node.on("talkReqReceived", (sender, _record, { id, protocol, request }) => {
    const isEcho = Buffer.from(protocol).toString() === "echo";
    node.sendTalkResp(sender, id, isEcho ? request : new Uint8Array());
  });
  await node.start();
  for (const text of flags.bootnodes.split(",").filter(Boolean)) node.addEnr(ENR.decodeTxt(text));
  return node;
}

/**
 * @param {Discv5} node
 * @param {string} command
 * @returns {Promise<object>}
 */
async function runTimed(node, command) {
  const began = performance.now();
  const result = await run(node, command.trim().split(/\s+/)).catch((error) => ({
    error: [error.message, error.code].join(" ").trim(),
  }));
  return { ...result, ms: performance.now() - began };
}

const { values: flags } = parseArgs({
  options: {
    listen: { type: "string", default: "127.0.0.1:0" },
    key: { type: "string" },
    bootnodes: { type: "string", default: "" },
  },
});
const node = await start(flags);
console.log(node.enr.encodeTxt());
for await (const line of createInterface({ input: process.stdin })) {
  const results = await Promise.all(line.split(";").map((command) => runTimed(node, command)));
  console.log(JSON.stringify(results));
}
process.exit();
