export * from "../services/signing.ts";
