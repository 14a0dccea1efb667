// The deployed bundle with a row counter. GET /meter returns the rows that Cloudflare would bill since the previous call.

import worker, { AccountObject as Unmetered } from "./index.js";

export { DirectoryObject } from "./index.js";

let meter = { written: 0, read: 0 };

export class AccountObject extends Unmetered {
  constructor(state, env) {
    super(state, env);
    const { storage } = state;
    const [exec, setAlarm] = [storage.sql.exec.bind(storage.sql), storage.setAlarm.bind(storage)];
    storage.sql.exec = (...args) => {
      const cursor = exec(...args);
      const rows = cursor.toArray();
      meter.written += cursor.rowsWritten;
      meter.read += cursor.rowsRead;
      return { toArray: () => rows };
    };
    storage.setAlarm = (atMs) => {
      meter.written++;
      return setAlarm(atMs);
    };
  }
}

export default {
  fetch(request, env) {
    if (new URL(request.url).pathname !== "/meter") return worker.fetch(request, env);
    const reading = Response.json(meter);
    meter = { written: 0, read: 0 };
    return reading;
  },
};
