// Connecting to an IPv6 address with a zone, such as `fe80::1%eth0` or `fe80::1%2`.
import type { Socket, TcpNetConnectOpts } from "node:net";
import { codedError } from "../../error/failure.js";

type TcpHandle = { connect6(request: unknown, address: string, port: number): number };

const LINK_LOCAL = /^fe[89ab].:/i;

/** libuv takes only an interface's number on Windows, and only its name elsewhere. A URL may give either. */
function forLibuv(zone: string): string | number | undefined {
  const interfaces = Object.entries(process.getBuiltinModule("node:os").networkInterfaces());
  const [name, addresses] =
    interfaces.find(([name]) => name === zone) ??
    interfaces.find(([, addresses]) => addresses?.some(({ scopeid }) => scopeid && `${scopeid}` === zone)) ??
    [];
  return process.platform === "win32" ? addresses?.find(({ scopeid }) => scopeid)?.scopeid : name;
}

/** `net.connect` to an IP address, which may have any zone. */
export function connectToAddress(options: TcpNetConnectOpts & { host: string }): Socket {
  const net = process.getBuiltinModule("node:net");
  const [address = "", zone] = options.host.split("%");
  if (zone === undefined) return net.connect(options);
  const link = forLibuv(zone);
  if (!link && LINK_LOCAL.test(address)) {
    // A newer libuv would pick some other link, where the address is another host's.
    return new net.Socket().destroy(codedError("EINVAL", `no network interface "${zone}" is up`));
  }
  const host = `${address}%${link ?? zone}`;
  if (net.isIP(host)) return net.connect({ ...options, host });
  // Node takes `fe80::1%br_lan` for a name, and loses the zone in looking it up. So the zone is put back beneath that
  // check, in the socket's undocumented handle, which connects only on the next tick.
  const socket = net.connect({ ...options, host: address });
  const handle = (socket as Socket & { _handle?: TcpHandle })._handle;
  const connect6 = handle?.connect6?.bind(handle);
  if (handle && connect6) handle.connect6 = (request, _address, port) => connect6(request, host, port);
  return socket;
}
