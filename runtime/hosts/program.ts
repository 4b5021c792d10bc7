export * from "../services/program.ts";
