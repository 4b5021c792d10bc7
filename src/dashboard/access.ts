import type { HttpRequest, HttpResponse } from "../../runtime/services/http.ts";

export interface AccessRules {
  /** The address that the server listens on. */
  host: string;
  token: string | undefined;
  allowedHosts: readonly string[];
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** Gives the error response for a request that must be refused, or undefined if the request may be served. */
export function refusalOf(
  request: Pick<HttpRequest, "header">,
  url: URL,
  rules: AccessRules,
): HttpResponse | undefined {
  // A hostile site can make its own name resolve to this address (DNS rebinding). The Host header then has that name.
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
  // A machine on a network may have many IP addresses. Any of them is safe to accept, since DNS rebinding needs a name.
  return !isLoopback(host) && /^(\d{1,3}(\.\d{1,3}){3}|\[[\da-f:.]+\])$/.test(name);
}

/** Compares in constant time, so that the time of an answer does not show how much of a guess was right. */
function sameSecret(given: string, secret: string): boolean {
  let difference = given.length ^ secret.length;
  for (let i = 0; i < secret.length; i++) difference |= given.charCodeAt(i) ^ secret.charCodeAt(i);
  return difference === 0;
}
