import { pmap } from "allcores";
import { z } from "zod";

const Signup = z.object({
  email: z.email(),
  age: z.number().int().min(18),
  plan: z.enum(["free", "pro"]).default("free"),
});

function check(row: unknown) {
  const result = Signup.safeParse(row);
  return result.success ? result.data : result.error.issues.map((issue) => issue.path.join("."));
}

console.log(await pmap(check, [{ email: "ada@example.com", age: 36 }, { email: "nope", age: 12 }, {}]));
