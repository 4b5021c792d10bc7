export * from "../services/http.ts";
