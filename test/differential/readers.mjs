// Two readers of a reply that a close follows. Each gives `{ complete, status, fields, body, error }`.
import { request } from "node:http";
import { Duplex } from "node:stream";

/** Ours. It also says whether the connection would be used again, and how many 100s came. */
export function readWithCodec(ReplyParser, method, packets, lenient = null) {
  const outcome = { complete: false, reusable: false, continues: 0, body: "", error: null };
  const parser = new ReplyParser(method, lenient, {
    onContinue: () => outcome.continues++,
    onHead({ version, status, reason, headers }) {
      const lookups = ["content-length", "set-cookie", "x"].map((name) => headers.get(name));
      Object.assign(outcome, { version, status, reason, lookups, fields: [...headers] });
    },
    onBody(piece) {
      outcome.body += piece.toString("latin1");
    },
  });
  try {
    const last = packets.findIndex((packet) => parser.read(Buffer.from(packet)));
    outcome.complete = last >= 0 || parser.endsAtClose;
    outcome.reusable = last >= 0 && last === packets.length - 1 && parser.allowsReuse;
  } catch (error) {
    if (!error.code) throw error;
    outcome.error = error.message;
  }
  return outcome;
}

/** llhttp's, through node:http, on a stream that stands in for a socket. */
export function readWithLlhttp(method, text) {
  const outcome = { complete: false, body: "", error: null };
  const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  return new Promise((resolve) => {
    let reply;
    const onHead = (response) => {
      reply = response;
      const { statusCode: status, rawHeaders } = response;
      const fields = rawHeaders.flatMap((name, index) => (index % 2 ? [] : [[name, rawHeaders[index + 1]]]));
      Object.assign(outcome, { status, fields });
      // Pieces are taken as the parser gives them, since a later error would drop those that wait in the stream.
      response.push = (piece) => {
        outcome.body += piece?.toString("latin1") ?? "";
        return true;
      };
      response.on("error", () => {});
    };
    request({ method, headers: { Connection: "keep-alive" }, createConnection: () => socket })
      .on("response", onHead)
      .on("upgrade", (response) => {
        onHead(response);
        socket.destroy();
      })
      .on("error", (error) => {
        outcome.error = error.code;
      })
      .on("finish", () => {
        socket.push(Buffer.from(text, "latin1"));
        socket.push(null);
      })
      .end();
    socket.on("end", () => socket.destroy());
    socket.on("close", () => setImmediate(() => resolve({ ...outcome, complete: reply?.complete === true })));
  });
}
