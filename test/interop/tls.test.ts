// The same files, given to curl, Python and us.
import { execFile, execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { afterEach, expect, test, vi } from "vitest";
import { Session, urlopen } from "../../src/index.js";
import { authority, createAuthority } from "../support/certificates.mjs";
import { rejection } from "../support/outcomes.js";
import { scratchFile } from "../support/scratch.js";
import { outcome, serveFrom } from "../tls/support.js";
import { startApache } from "./programs/apache.mjs";
import { forTest } from "./support.js";

afterEach(() => vi.unstubAllEnvs());

const run = (program, args, untrusted) =>
  promisify(execFile)(program, args).then(
    ({ stdout }) => stdout,
    ({ stderr }) => (untrusted.test(stderr) ? "untrusted" : stderr),
  );
const curl = (...args) => run("curl", ["-qsS", ...args], /\(60\)/);
const PYTHON = `import ssl, sys, urllib.request
context = ssl.create_default_context(cafile=sys.argv[2] or None)
context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # The test certificates have no key identifiers.
sys.stdout.buffer.write(urllib.request.urlopen(sys.argv[1], context=context).read())`;
const python = (url, cafile = "") => run("python3", ["-c", PYTHON, url, cafile], /CERTIFICATE_VERIFY_FAILED/);

/** A client certificate from `issuer`, with the issuer's beside it, as such files are handed out. */
function pkcs12(issuer, passphrase) {
  const { cert, key } = issuer.issue(["client"]);
  const pem = scratchFile("client.pem", key + cert + issuer.ca);
  return scratchFile(
    "client.p12",
    execFileSync("openssl", ["pkcs12", "-export", "-in", pem, "-passout", `pass:${passphrase}`]),
  );
}

test("an intermediate alone is trusted", async () => {
  const issuing = authority.intermediate();
  const cafile = scratchFile("issuing.pem", issuing.ca);
  for (const [issuer, wanted] of [
    [issuing, "nobody"],
    [authority, "untrusted"],
  ]) {
    const { url } = await serveFrom(issuer);
    const outcomes = [outcome(urlopen(url, { cafile })), curl("--cacert", cafile, url), python(url, cafile)];
    expect(await Promise.all(outcomes)).toEqual([wanted, wanted, wanted]);
  }
});

test("SSL_CERT_FILE, SSL_CERT_DIR and CURL_CA_BUNDLE are honoured", async () => {
  const { url } = await serveFrom();
  const file = scratchFile("ca.pem", authority.ca);
  execFileSync("openssl", ["rehash", dirname(file)]);
  for (const [name, path, peer] of [
    ["SSL_CERT_FILE", file, python],
    ["SSL_CERT_DIR", dirname(file), python],
    ["CURL_CA_BUNDLE", file, curl],
  ]) {
    vi.stubEnv(name, path);
    expect([await outcome(new Session().get(url)), await peer(url)]).toEqual(["nobody", "nobody"]);
    vi.unstubAllEnvs();
  }
});

test.each(["", "s3cret"])(
  "a .p12 with the passphrase %j is presented, and its authority is not trusted for it",
  async (passphrase) => {
    const bundled = createAuthority();
    const [cert, verify] = [pkcs12(bundled, passphrase), scratchFile("ca.pem", authority.ca)];
    const context = { passphrase: passphrase || undefined };
    const flags = ["--cert-type", "P12", "-E", `${cert}:${passphrase}`];
    for (const [issuer, wanted] of [
      [authority, "client"],
      [bundled, "untrusted"],
    ]) {
      const { url } = await serveFrom(issuer);
      const ours = await outcome(new Session({ verify, cert, context }).get(url));
      expect([ours, await curl("--cacert", verify, ...flags, url)]).toEqual([wanted, wanted]);
      vi.stubEnv("SSL_CERT_FILE", verify);
      expect(await outcome(new Session({ cert, context }).get(url))).toBe(wanted);
      vi.unstubAllEnvs();
    }
  },
);

test("a .p12 asks for its passphrase, replaces a certificate beneath it, and as pfx keeps Node's meaning", async () => {
  const { url } = await serveFrom();
  const [cert, passphrase] = [pkcs12(authority, "s3cret"), "s3cret"];
  expect(await rejection(new Session({ cert }).get(url))).toMatchObject({ code: "ERR_TLS_PASSPHRASE" });
  const context = { ca: authority.ca, ...authority.issue(["beneath"]), passphrase };
  expect(await outcome(new Session({ context }).get(url, { cert }))).toBe("client");
  expect(await outcome(urlopen(url, { context: { pfx: readFileSync(cert), passphrase } }))).toBe("client");
});

// Node cannot show a certificate after a TLS 1.3 handshake.
test("Apache, which asks for a certificate only inside a Location, gets it over TLS 1.2", async () => {
  const { cert, key } = authority.issue(["127.0.0.1"]);
  const config = `SSLEngine on
    SSLCertificateFile ${scratchFile("server.pem", cert + key)}
    SSLCACertificateFile ${scratchFile("ca.pem", authority.ca)}
    <Location /private>
      SSLVerifyClient require
    </Location>`;
  const apache = await forTest(startApache({ files: { "private/a": "A" }, modules: ["ssl"], config }));
  const url = `${apache.url.replace("http", "https")}/private/a`;
  const session = new Session({ context: { ca: authority.ca, ...authority.issue(["client"]) } });
  expect((await session.get(url)).status).toBe(403);
  for (const _ of ["a new connection", "a reused one"]) {
    expect(await outcome(session.get(url, { context: { maxVersion: "TLSv1.2" } }))).toBe("A");
  }
});
