// The list of users, for the admin. It is the only Durable Object that all users share, and uploads and queries never use it.

import { type Output, type SqlValue, utcText } from "../sync/internal.js";
import type { Platform } from "./platform.js";
import { DIRECTORY_TABLES, openTables } from "./tables.js";

export class Directory {
  constructor(private readonly platform: Platform) {}

  async add(id: string, name: string | undefined): Promise<void> {
    this.run("INSERT INTO users VALUES (?, ?, ?)", id, name ?? null, this.platform.now());
  }

  async remove(id: string): Promise<void> {
    this.run("DELETE FROM users WHERE id = ?", id);
  }

  async isEmpty(): Promise<boolean> {
    return this.run("SELECT 1 FROM users LIMIT 1").length === 0;
  }

  async list(): Promise<Output<"users">["users"]> {
    const rows = this.run<{ id: string; name: string | null; createdMs: number }>(
      "SELECT id, name, created_ms AS createdMs FROM users ORDER BY created_ms",
    );
    return rows.map(({ id, name, createdMs }) => ({ id, name, createdAt: utcText(createdMs) }));
  }

  private run<Row>(query: string, ...parameters: SqlValue[]): Row[] {
    openTables(this.platform.sql, DIRECTORY_TABLES);
    return this.platform.sql.run<Row>(query, ...parameters);
  }
}
