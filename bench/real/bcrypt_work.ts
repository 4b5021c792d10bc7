import bcrypt from "bcryptjs";

/** The salt is fixed, so that results can be compared. Its "10" is the usual cost. */
export function task(password: string): string {
  return bcrypt.hashSync(password, "$2b$10$abcdefghijklmnopqrstuu");
}
