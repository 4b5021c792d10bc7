export const place = "elsewhere";
