// The commands of the line protocol.

import { multiaddrFromSocketAddress } from "@chainsafe/discv5";
import { ENR } from "@chainsafe/enr";

/**
 * @param {import("@chainsafe/discv5").Discv5} node
 * @param {string[]} words
 * @returns {Promise<object>}
 */
export async function run(node, [name, first = "", second = "", third = ""]) {
  switch (name) {
    case "self":
      return listing([node.enr]);
    case "table":
      return listing(node.kadValues());
    case "lookup":
      // With an empty table, findNode never returns.
      return listing(node.kadValues().length ? await node.findNode(first) : []);
    case "add":
      node.addEnr(ENR.decodeTxt(first));
      return {};
    case "ping": {
      const { enrSeq, addr } = await node.sendPing(ENR.decodeTxt(first));
      const [ip] = multiaddrFromSocketAddress(addr).getComponents();
      return { seq: Number(enrSeq), ip: ip.value, port: addr.port };
    }
    case "findnode":
      return listing(await node.sendFindNode(ENR.decodeTxt(first), second.split(",").map(Number)));
    case "talk": {
      const request = Buffer.from(third, "hex");
      const response = await node.sendTalkReq(ENR.decodeTxt(first), request, second);
      return { response: Buffer.from(response).toString("hex") };
    }
    default:
      throw new Error(`unknown command "${name}"`);
  }
}

/**
 * @param {import("@chainsafe/enr").BaseENR[]} records
 * @returns {object}
 */
function listing(records) {
  return { nodes: records.map((record) => ({ id: record.nodeId, record: record.encodeTxt() })) };
}
