import type { HttpRequest, HttpResponse } from "../../runtime/hosts/http.ts";

export interface AccessRules {
  /** The address that the server listens on. */
  host: string;
  token: string | undefined;
  allowedHosts: readonly string[];
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** The answer to a request that may not be served, or undefined for one that may. */
export function refusalOf(
  request: Pick<HttpRequest, "header">,
  url: URL,
  rules: AccessRules,
): HttpResponse | undefined {
  // A web page can point a name of its own at this address, but it cannot choose the Host header.
  const host = request.header("host")?.toLowerCase() ?? "";
  if (!isKnownHost(host.replace(/:\d+$/, ""), rules)) {
    const body = "The Host header is not a name of this dashboard. Use its address, or add the name to allowedHosts.";
    return { status: 403, body };
  }
  const origin = request.header("origin")?.toLowerCase();
  if (origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`) {
    return { status: 403, body: "The dashboard does not answer pages from other origins." };
  }
  const token = request.header("authorization")?.replace(/^Bearer /i, "") ?? url.searchParams.get("token") ?? "";
  if (rules.token !== undefined && !sameSecret(token, rules.token)) {
    return { status: 401, body: "This dashboard needs its token. Use its whole URL, with ?token=..." };
  }
  return undefined;
}

function isKnownHost(name: string, { host, allowedHosts }: AccessRules): boolean {
  if (isLoopback(name) || [host, ...allowedHosts].some((known) => known.toLowerCase() === name)) return true;
  // On a network the machine may have any number of addresses, and an address is nobody's to repoint.
  return !isLoopback(host) && /^(\d{1,3}(\.\d{1,3}){3}|\[[\da-f:.]+\])$/.test(name);
}

/** Takes the same time wherever the two differ. */
function sameSecret(given: string, secret: string): boolean {
  let difference = given.length ^ secret.length;
  for (let i = 0; i < secret.length; i++) difference |= given.charCodeAt(i) ^ secret.charCodeAt(i);
  return difference === 0;
}
