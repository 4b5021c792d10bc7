import { pmap } from "allcores";
import { v5 as uuidv5 } from "uuid";

const NAMESPACE = "3f1c9a52-7b0e-4c11-9d5a-0a6e2b8c4d77";

export const idOf = (email: string): string => uuidv5(email.trim().toLowerCase(), NAMESPACE);

console.log(await pmap(idOf, ["Ada@example.com ", "alan@example.com"]));
