export { IDENTITY as SCOPE, noteIdentity as scopeCache } from "../../message/call/identity.js";
