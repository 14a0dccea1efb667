// Preloaded into a verb that asks questions, so that a test can answer them through a pipe.

Object.assign(process.stdin, { isTTY: true, setRawMode() {} });
Object.assign(process.stderr, { isTTY: true, columns: 200, rows: 50 });
