import type { Output, Sql } from "../sync/internal.js";

export type User = Readonly<Pick<Output<"account">, "id" | "zone" | "goal" | "pastGoals">>;

export function readUser(sql: Sql): User | undefined {
  type Row = Omit<User, "pastGoals"> & { pastGoals: string };
  const [row] = sql.run<Row>("SELECT id, zone, goal, past_goals AS pastGoals FROM account");
  return row && { ...row, pastGoals: JSON.parse(row.pastGoals) };
}
