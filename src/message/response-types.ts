// The types in Response's signatures.
import type { HeadersInit } from "./headers/headers.js";

/** What a handler can give as a response's body. */
export type ResponseBody =
  | string
  | ArrayBufferView
  | ArrayBuffer
  | Blob
  | ReadableStream<Uint8Array>
  | Iterable<string | Uint8Array>
  | AsyncIterable<string | Uint8Array>
  | null;

/** The parts of a Response besides its body. */
export interface ResponseOptions {
  /** By default the URL of the request that it answers. */
  url?: string | URL;
  /** 200 by default. */
  status?: number;
  /** By default the status's standard phrase. */
  reason?: string;
  headers?: HeadersInit | null;
}

/** How to turn a body into text. */
export interface TextOptions {
  /** A charset to use in place of the one that the response declares. */
  encoding?: string;
}

/** Where the time until a response's head went, in milliseconds. A step that was not needed took 0. */
export interface Timings {
  /** Waiting in queues: at the throttle, for robots.txt and its delay, or for a connection. */
  readonly queuedMs: number;
  readonly dnsMs: number;
  /** TCP, and the tunnel through a proxy. */
  readonly connectMs: number;
  readonly tlsMs: number;
  /** From the first byte of the request to the head of the reply. */
  readonly waitMs: number;
}
