// A response on its output: its bytes as they are to a file or a pipe, and only harmless text to a terminal.
import { asBuffer } from "../../message/body/bytes.js";
import { DetectingDecoder } from "../../message/charset/decode.js";
import type { Response } from "../../request/index.js";
import type { Output } from "./output.js";

/** The heads of the redirects and of the response. */
export function formatHeads(response: Response): Buffer {
  const heads = [...response.history, response].map(({ httpVersion, status, reason, headers }) => {
    const lines = [...headers].map(([name, value]) => `${name}: ${value}\r\n`);
    // HTTP/2 has no phrase.
    return `HTTP/${httpVersion ?? "1.1"} ${status} ${httpVersion === "2" ? "" : reason}\r\n${lines.join("")}\r\n`;
  });
  return Buffer.from(heads.join(""), "latin1");
}

async function showOnTerminal(
  output: Output,
  body: AsyncIterable<Uint8Array>,
  contentType: string | null,
): Promise<void> {
  const decoder = new DetectingDecoder(contentType);
  let heldCr = "";
  let atLineStart = true;
  const show = (text: string): Promise<void> => {
    if (text.includes("\0")) throw new Error("the body is binary: save it with -o FILE, or pipe it to a program");
    if (text !== "") atLineStart = text.endsWith("\n");
    return output.writeText(text);
  };
  try {
    for await (const chunk of body) {
      const text: string = heldCr + decoder.write(asBuffer(chunk));
      // Its line feed may be in the next chunk.
      heldCr = text.endsWith("\r") ? "\r" : "";
      await show(text.slice(0, text.length - heldCr.length));
    }
    await show(heldCr + decoder.end());
  } finally {
    if (!atLineStart) await output.writeText("\n");
  }
}

/** `body` is the response's, as the caller counts it. */
export async function printBody(output: Output, { headers }: Response, body: AsyncIterable<Uint8Array>): Promise<void> {
  if (output.isTerminal) return showOnTerminal(output, body, headers.get("content-type"));
  for await (const chunk of body) await output.write(chunk);
}

/** The response's body, telling `onProgress` how much has passed. */
export async function* counted(
  response: Response,
  onProgress: (received: number, chunk: Uint8Array) => void,
): AsyncGenerator<Uint8Array> {
  // Like curl, it passes on a coding that -H asked for and that it cannot undo. One that nobody asked for is an error.
  const asked = response.request.headers.get("accept-encoding", "").toLowerCase();
  if (!asked.includes(response.headers.get("content-encoding", "").toLowerCase())) await response.checkDecoded();
  let received = 0;
  for await (const chunk of response) {
    received += chunk.length;
    onProgress(received, chunk);
    yield chunk;
  }
}
