export { decompress } from "../../compression/decode.js";
