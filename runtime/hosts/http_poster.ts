export * from "../services/http_poster.ts";
