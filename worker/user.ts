import type { Sql } from "../sync/sql.js";

export interface User {
  readonly id: string;
  readonly zone: string;
}

export function readUser(sql: Sql): User | undefined {
  return sql.run<User>("SELECT id, zone FROM account")[0];
}
