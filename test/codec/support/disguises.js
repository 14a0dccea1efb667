// The same arguments in the other forms that JavaScript has for objects and lists.

const define = (object, entries, descriptorOf) =>
  Object.defineProperties(object, Object.fromEntries(entries.map(([key, value]) => [key, descriptorOf(key, value)])));

/** Each form gets the object's entries, and a function to call whenever one of them is read. */
const OBJECT_FORMS = [
  (entries) => Object.fromEntries(entries),
  (entries) => Object.fromEntries(entries.toReversed()),
  (entries) => Object.create(Object.fromEntries(entries)),
  (entries) => Object.assign(Object.create(null), Object.fromEntries(entries)),
  (entries) => Object.assign(new (class Settings {})(), Object.fromEntries(entries)),
  (entries) => Object.assign(new Map(), Object.fromEntries(entries)),
  (entries) => define({}, entries, (_, value) => ({ value })),
  (entries, onRead) =>
    define({}, entries.toReversed(), (key, value) => ({ enumerable: true, get: () => onRead(key, value) })),
  (entries, onRead) =>
    Object.create(define(class {}.prototype, entries, (key, value) => ({ get: () => onRead(key, value) }))),
  (entries, onRead) => {
    const prototype = define(class {}.prototype, entries, (key) => ({
      get() {
        return onRead(key, this[`_${key}`]);
      },
    }));
    return Object.assign(
      Object.create(prototype),
      Object.fromEntries(entries.map(([key, value]) => [`_${key}`, value])),
    );
  },
  (entries, onRead) => watched(Object.fromEntries(entries), onRead),
];

function watched(target, onRead) {
  return new Proxy(target, { get: (_, key) => (Object.hasOwn(target, key) ? onRead(key, target[key]) : target[key]) });
}

const WRONG_VALUES = [undefined, null, "null", "7", "seven", 1.5, -1, true, 2n ** 70n, {}, [], new Map()];

/**
 * A copy of decoded values in which each object and list has a random form. With `hasMistakes`, some keys and items are
 * also left out, added or made wrong. `onRead(key, value)` is called for each getter, and must return the value.
 */
export function disguised(random, value, { hasMistakes, onRead }) {
  const isMistake = () => hasMistakes && random.below(16) === 0;
  const copy = (part) => (isMistake() ? random.pick(WRONG_VALUES) : disguised(random, part, { hasMistakes, onRead }));
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return value;
  if (Array.isArray(value)) {
    const items = value.map(copy);
    if (isMistake()) delete items[random.below(items.length + 1)];
    const isNumbers = items.every((item) => typeof item === "number");
    return random.pick([items, watched(items, onRead), isNumbers ? Float64Array.from(items) : items]);
  }
  const entries = Object.entries(value).flatMap(([key, part]) => (isMistake() ? [] : [[key, copy(part)]]));
  const object = random.pick(OBJECT_FORMS)(entries, onRead);
  return isMistake() ? Object.assign(object, { misspelt: random.pick([1, undefined]) }) : object;
}
