import { StepwireError } from "../../dist/devices/index.js";

const isWrite = (query) => /^\s*(INSERT|UPDATE|DELETE)/.test(query);

/**
 * A SQL handle for one run of a process, which may crash before or after any write or commit. After the crash every
 * call throws, and an open transaction is rolled back. `onCommit` is given the writes that have become durable.
 */
export function crashingSql(sql, { luck, name, probability, onDeath, onCommit = () => {}, transactions = true }) {
  let depth = 0;
  let writes = [];
  const handle = {
    dead: false,
    die() {
      if (!handle.dead) onDeath();
      handle.dead = true;
    },
    run(query, ...parameters) {
      if (!isWrite(query)) return mayCrash() ?? sql.run(query, ...parameters);
      mayCrash("before a write");
      const rows = sql.run(query, ...parameters);
      writes.push({ query, parameters });
      if (depth === 0) commit();
      mayCrash("after a write");
      return rows;
    },
    transaction(work) {
      mayCrash();
      if (!transactions) return work();
      depth++;
      let result;
      try {
        result = sql.transaction(work);
      } finally {
        depth--;
      }
      if (depth === 0) commit();
      if (depth === 0) mayCrash("after a commit");
      return result;
    },
  };
  const commit = () => {
    onCommit(writes);
    writes = [];
  };
  const mayCrash = (moment) => {
    if (moment && !handle.dead && luck.strikes(`${name} crash ${moment}`, probability)) handle.die();
    if (handle.dead) throw new StepwireError("DATABASE_FAILED", `The simulated ${name} has crashed.`);
  };
  return handle;
}
