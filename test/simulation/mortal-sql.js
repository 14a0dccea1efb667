import { StepwireError } from "../../dist/devices/index.js";

const isWrite = (query) => /^\s*(INSERT|UPDATE|DELETE)/.test(query);

/**
 * A SQL handle for one life of a process, which may die before or after any write or commit. Once dead it can do
 * nothing more, and an open transaction is rolled back. `onCommit` is given the writes that have become durable.
 */
export function mortalSql(sql, { luck, name, probability, onDeath, onCommit = () => {}, transactions = true }) {
  let depth = 0;
  let writes = [];
  const life = {
    dead: false,
    die() {
      if (!life.dead) onDeath();
      life.dead = true;
    },
    run(query, ...parameters) {
      if (!isWrite(query)) return risk() ?? sql.run(query, ...parameters);
      risk("before a write");
      const rows = sql.run(query, ...parameters);
      writes.push({ query, parameters });
      if (depth === 0) commit();
      risk("after a write");
      return rows;
    },
    transaction(work) {
      risk();
      if (!transactions) return work();
      depth++;
      let result;
      try {
        result = sql.transaction(work);
      } finally {
        depth--;
      }
      if (depth === 0) commit();
      if (depth === 0) risk("after a commit");
      return result;
    },
  };
  const commit = () => {
    onCommit(writes);
    writes = [];
  };
  const risk = (moment) => {
    if (moment && !life.dead && luck.strikes(`${name} crash ${moment}`, probability)) life.die();
    if (life.dead) throw new StepwireError("DATABASE_FAILED", `The simulated ${name} has crashed.`);
  };
  return life;
}
