import type { Sql } from "../sync/internal.js";

export interface User {
  readonly id: string;
  readonly zone: string;
  /** Steps a day. */
  readonly goal: number;
}

export function readUser(sql: Sql): User | undefined {
  return sql.run<User>("SELECT id, zone, goal FROM account")[0];
}
