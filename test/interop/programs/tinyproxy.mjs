import { startProgram } from "./program.mjs";

/**
 * An HTTP proxy that reaches only loopback. `login` is `[user, password]`, `logins` several, and `from` the address
 * that it connects from.
 * Resolves to `{ url, requests(), stop() }`; `requests` gives the request lines that it has logged.
 */
export async function startTinyproxy({ login, logins = login ? [login] : [], from } = {}) {
  const { ports, output, stop } = await startProgram({
    debianPackage: "tinyproxy-bin",
    configure({ ports: [port], write }) {
      const lines = [
        "Listen 127.0.0.1",
        `Port ${port}`,
        "MaxClients 200",
        "LogLevel Connect",
        `Filter "${write("hosts", "^127\\.0\\.0\\.1$\n^localhost$\n")}"`,
        "FilterDefaultDeny Yes",
        ...logins.map((pair) => `BasicAuth ${pair.join(" ")}`),
        ...(from ? [`Bind ${from}`] : []),
      ];
      return ["tinyproxy", "-d", "-c", write("tinyproxy.conf", `${lines.join("\n")}\n`)];
    },
  });
  const requests = () =>
    Array.from(output().matchAll(/Request \(file descriptor \d+\): (\S+ \S+)/g), ([, line]) => line);
  return { url: `http://127.0.0.1:${ports[0]}`, requests, stop };
}
