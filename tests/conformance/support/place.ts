export const place = "support";
