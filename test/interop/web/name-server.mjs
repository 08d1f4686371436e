// The simulated web's name server: `name-server.mjs ADDRESS RECORDS`, where RECORDS is JSON, from names to IPv4 addresses.
// It prints each name whose IPv4 address is asked for.
import { createSocket } from "node:dgram";
import { addressOf } from "./sites.mjs";

const [address, records] = [process.argv[2], new Map(Object.entries(JSON.parse(process.argv[3])))];
const [NO_ERROR, SERVER_FAILURE, NO_SUCH_NAME] = [0, 2, 3];
const [HEADER_BYTES, TYPE_A] = [12, 1];
/** The question's name, type A, class IN, a minute to live, and four bytes of data. */
const RECORD_START = [0xc0, HEADER_BYTES, 0, TYPE_A, 0, 1, 0, 0, 0, 60, 0, 4];

function readQuestion(query) {
  const labels = [];
  let at = HEADER_BYTES;
  for (; query[at] > 0; at += query[at] + 1) labels.push(query.toString("latin1", at + 1, at + 1 + query[at]));
  return { name: labels.join(".").toLowerCase(), type: query.readUInt16BE(at + 1), end: at + 5 };
}

const socket = createSocket({ type: "udp4", recvBufferSize: 4 << 20 });
socket.on("message", (query, client) => {
  const { name, type, end } = readQuestion(query);
  if (type === TYPE_A) console.log(name);
  if (name.startsWith("silent-")) return;
  const found = records.get(name) ?? addressOf(name);
  const code = name.startsWith("failing-") ? SERVER_FAILURE : found ? NO_ERROR : NO_SUCH_NAME;
  const answer = found && type === TYPE_A ? [...RECORD_START, ...found.split(".").map(Number)] : [];
  const header = [query[0], query[1], 0x81, 0x80 | code, 0, 1, 0, answer.length > 0 ? 1 : 0, 0, 0, 0, 0];
  socket.send(Buffer.from([...header, ...query.subarray(HEADER_BYTES, end), ...answer]), client.port, client.address);
});
socket.bind(53, address, () => console.log("ready"));
