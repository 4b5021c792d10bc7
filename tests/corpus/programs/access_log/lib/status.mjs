const KINDS = new Map([
  ["2", "ok"],
  ["4", "client error"],
  ["5", "server error"],
]);

export const kindOf = (status) => KINDS.get(status[0]) ?? "other";
