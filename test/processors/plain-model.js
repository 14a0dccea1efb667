// The processors as their description reads: one sample at a time, in plain numbers and BigInts, with no vectors,
// blocks or cursors. A sample is a list with a number for each channel; a type is "float" or { bits, signed }.

const sum = (values) => values.reduce((total, value) => total + value, 0);
const finite = (sample) => sample.every(Number.isFinite);
const integer = (type, bits, signed) => (type === "float" ? type : { bits, signed });
/** A parameter as a sample would hold it. */
const like = (type, value) => (type === "float" ? Math.fround(value) : value);
const quotient = (type, a, b) => (type === "float" ? a / b : Math.trunc(a / b));

function stored(type, value) {
  if (type === "prefix") return value;
  if (type === "float") return Math.fround(value);
  const whole = typeof value === "bigint" ? value : BigInt(Math.trunc(value));
  return Number(type.signed ? BigInt.asIntN(type.bits, whole) : BigInt.asUintN(type.bits, whole));
}

function typeOf(numbers = "float") {
  return numbers === "float" ? numbers : { bits: Number(/\d+/.exec(numbers)), signed: !numbers.startsWith("u") };
}

const TESTS = {
  eq: (x, r) => x === r,
  neq: (x, r) => x < r || x > r,
  lt: (x, r) => x < r,
  lte: (x, r) => x <= r,
  gt: (x, r) => x > r,
  gte: (x, r) => x >= r,
};

const FLOAT_MATH = {
  add: (x, r) => x + r,
  subtract: (x, r) => x - r,
  multiply: (x, r) => x * r,
  divide: (x, r) => x / r,
  modulus: (x, r) => x % r,
  exponent: (x, r) => x ** r,
  sqrt: (x) => Math.sqrt(x),
  leftShift: (x, r) => x * 2 ** Math.trunc(r),
  rightShift: (x, r) => x / 2 ** Math.trunc(r),
  abs: (x) => (x < 0 ? -x : x),
  constant: (_, r) => r,
};

const INTEGER_MATH = {
  ...FLOAT_MATH,
  sqrt: (x) => Math.sqrt(Number(x)),
  leftShift: (x, r) => x << r,
  rightShift: (x, r) => x >> r,
};

function mathType({ operation, rhs, signed }, type) {
  const flag = signed ?? type.signed;
  const shifted = 8 * Math.floor(rhs / 8);
  if (operation === "leftShift") return integer(type, Math.min(32, type.bits + shifted), flag);
  if (operation === "rightShift") return integer(type, Math.max(8, type.bits - shifted), flag);
  return integer(type, 32, { subtract: true, constant: true, sqrt: false, abs: false }[operation] ?? flag);
}

function magnitude(isMean) {
  return (_, [type, ...others]) => ({
    types: [integer(type, type.bits, false)],
    step(sample) {
      const squares = sample.reduce((total, x) => like(type, total + like(type, x * x)), 0);
      return [Math.sqrt(like(type, squares / (isMean ? others.length + 1 : 1)))];
    },
  });
}

function average(isHighPass) {
  return (options, types) => ({
    types: types.map((type) => integer(type, type.bits, type.signed || isHighPass)),
    step(sample, state) {
      if (!finite(sample)) return;
      const { depth, mode } = options;
      const mean = (total) => quotient(types[0], total, depth);
      state.seen = [...(state.seen ?? []), sample].slice(-depth);
      if (state.sums === undefined || mode === "window") {
        if (state.seen.length < depth) return;
        state.sums = sample.map((_, channel) => sum(state.seen.map((each) => each[channel])));
        return isHighPass ? undefined : state.sums.map(mean);
      }
      const before = state.sums.map(mean);
      state.sums = state.sums.map((total, channel) => total - before[channel] + sample[channel]);
      return isHighPass ? sample.map((x, channel) => x - before[channel]) : state.sums.map(mean);
    },
  });
}

function formType(type, form) {
  const forms = {
    binary: [8, true],
    differential: [type.bits, true],
    zone: [8, false],
    passFail: [8, false],
    onDetect: [8, false],
    width: [16, false],
    area: [32, type.signed],
  };
  return form in forms ? integer(type, ...forms[form]) : type;
}

/** Each gives the types of its output, and a step from a sample to an output or to nothing. */
const PROCESSORS = {
  rss: magnitude(false),
  rms: magnitude(true),
  average: average(false),
  highPass: average(true),
  buffer: (_, types) => ({ types, step: () => undefined }),
  accounter: (options, types) => ({
    types: ["prefix", ...types],
    step(sample, state, timeMs) {
      state.value ??= 0;
      return [options.mode === "time" ? timeMs : state.value++, ...sample];
    },
  }),
  accumulator(options, [type]) {
    const result = integer(type, 8 * options.outputBytes, type.signed);
    const step = (sample, state) => {
      if (!finite(sample)) return;
      const total = (state.value ?? 0) + sample[0];
      state.value = type === "float" ? total : stored(result, total);
      return [state.value];
    };
    return { types: [result], step };
  },
  counter: (options, types) => ({
    types: [integer(types.find((type) => type !== "prefix") ?? "float", 8 * options.outputBytes, false)],
    step(_, state) {
      state.value = (state.value ?? 0) + 1;
      return [state.value];
    },
  }),
  comparator: (options, [type]) => ({
    types: [formType(type, options.mode)],
    step([x]) {
      const { references, operation, mode } = options;
      const zone = references.findIndex((reference) => TESTS[operation](x, like(type, reference)));
      if (mode === "zone") return [zone < 0 ? references.length : zone];
      if (mode === "passFail") return [zone < 0 ? 0 : 1];
      if (zone >= 0) return [mode === "absolute" ? x : references[zone]];
    },
  }),
  delta: (options, [type]) => ({
    types: [formType(type, options.mode)],
    step([x], state) {
      const change = x - (state.value ?? 0);
      if (!Number.isFinite(x) || Math.abs(change) < like(type, options.magnitude)) return;
      state.value = x;
      if (options.mode === "binary") return change === 0 ? undefined : [Math.sign(change)];
      return [options.mode === "absolute" ? x : change];
    },
  }),
  math: (options, types) => ({
    types: types.map((type) => mathType(options, type)),
    step(sample) {
      const { operation, rhs = 0 } = options;
      if (operation === "sqrt" && sample.some((x) => x < 0)) return;
      if (/divide|modulus/.test(operation) && rhs === 0) return;
      if (/Shift/.test(operation) && (rhs < 0 || rhs > 31)) return;
      if (types[0] === "float") return sample.map((x) => FLOAT_MATH[operation](x, Math.fround(rhs)));
      return sample.map((x) => INTEGER_MATH[operation](BigInt(x), BigInt(rhs)));
    },
  }),
  packer: (options, types) => ({
    types: Array(options.count).fill(types).flat(),
    step(sample, state) {
      state.held = [...(state.held ?? []), sample];
      if (state.held.length === options.count) return state.held.splice(0).flat();
    },
  }),
  passthrough: (options, types) => ({
    types,
    step(sample, state) {
      state.value ??= options.count;
      if (options.mode !== "all" && state.value <= 0) return;
      if (options.mode === "count") state.value--;
      return sample;
    },
  }),
  pulse: (options, [type]) => ({
    types: [formType(type, options.output)],
    step([x], state) {
      if (!Number.isFinite(x)) return;
      const { output, width, threshold } = options;
      state.run ??= [];
      if (x > like(type, threshold)) return state.run.push(x) === width && output === "onDetect" ? [1] : undefined;
      const run = state.run.splice(0);
      if (run.length < width || output === "onDetect") return;
      return [{ width: run.length, area: sum(run), peak: Math.max(...run) }[output]];
    },
  }),
  sample: (options, types) => ({
    types,
    step(sample, state) {
      state.line ??= [];
      return state.line.push(sample) > options.depth ? state.line.shift() : undefined;
    },
  }),
  threshold: (options, [type]) => ({
    types: [formType(type, options.mode)],
    step([x], state) {
      if (Number.isNaN(x)) return;
      const { boundary, hysteresis, schmitt, mode } = options;
      const isFar = x > like(type, boundary + hysteresis) || x < like(type, boundary - hysteresis);
      const side = Math.sign(x - like(type, boundary)) || (state.side ?? -1);
      state.side ??= side;
      state.armed ||= isFar;
      if (side === state.side || !(schmitt ? isFar : state.armed)) return;
      state.side = side;
      state.armed = isFar;
      return [mode === "binary" ? side : x];
    },
  }),
  time: (options, types) => ({
    types: types.map((type) => formType(type, options.mode)),
    step(sample, state, timeMs) {
      const isDifferential = options.mode === "differential";
      if ((isDifferential && !finite(sample)) || timeMs - state.lastMs < options.periodMs) return;
      const [last] = state.last ?? [0];
      Object.assign(state, { lastMs: timeMs, last: sample });
      return isDifferential ? [sample[0] - last] : sample;
    },
  }),
  fuser: (options, types, typesOf) => ({
    types: [...types, ...options.with.flatMap(typesOf)],
    hear(sampleOf, state) {
      state.latest = options.with.map((source, index) => sampleOf(source) ?? state.latest?.[index]);
    },
    step: (sample, state) => (state.latest.includes(undefined) ? undefined : [sample, ...state.latest].flat()),
  }),
};

function pick(lists, source) {
  const [name, channel] = source.split(".");
  return channel === undefined ? lists.get(name) : lists.get(name)?.slice(Number(channel), Number(channel) + 1);
}

function applyFeedback({ set, value, reset }, [heard], target) {
  if (reset) target.state = {};
  const given = value ?? heard;
  if (reset || !Number.isFinite(given)) return;
  const number = target.types[0].bits ? Math.trunc(given) : given;
  if (set === "state") target.state.value = number;
  else target.options[set] = set === "references" ? [number] : number;
}

/**
 * Runs a description, with its defaults filled in, over ticks such as `{ timeMs, samples: { acc: [1, 2, 3] } }`.
 * Returns `{ index, timeMs, values }` for every row of every stage.
 */
export function runPlainly({ inputs, stages, feedback }, ticks) {
  const types = new Map();
  const origins = new Map();
  const pushed = {};
  for (const [name, { channels = 1, numbers }] of Object.entries(inputs)) {
    types.set(name, Array(channels).fill(typeOf(numbers)));
    origins.set(name, name);
  }
  const running = stages.map((stage) => {
    const options = { ...stage };
    const processor = PROCESSORS[stage.type](options, pick(types, stage.source), (source) => pick(types, source));
    types.set(stage.name, processor.types);
    origins.set(stage.name, origins.get(stage.source.split(".")[0]));
    return { ...processor, options, state: {}, rows: [] };
  });
  for (const { timeMs, samples } of ticks) {
    const now = new Map(Object.entries(samples));
    for (const name of now.keys()) pushed[name] = (pushed[name] ?? 0) + 1;
    for (const { options, state, types, hear, step, rows } of running) {
      hear?.((source) => pick(now, source), state);
      const sample = pick(now, options.source);
      const values = sample && step(sample, state, timeMs)?.map((value, channel) => stored(types[channel], value));
      if (values === undefined) continue;
      now.set(options.name, values);
      rows.push({ index: pushed[origins.get(options.name)] - 1, timeMs, values });
    }
    for (const each of feedback) {
      const heard = pick(now, each.from);
      const target = running.find(({ options }) => options.name === each.to);
      if (heard) applyFeedback(each, heard, target);
    }
  }
  return Object.fromEntries(running.map(({ options, rows }) => [options.name, rows]));
}
