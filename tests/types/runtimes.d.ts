/** As much of Deno's and Bun's own types as the examples use. */
type Handler = (request: Request) => Promise<Response>;

declare const Deno: {
  args: string[];
  serve(options: { hostname: string; port: number; onListen(address: { port: number }): void }, handler: Handler): void;
};

declare const Bun: {
  serve(options: { hostname: string; port: number; maxRequestBodySize: number; fetch: Handler }): { url: URL };
};
