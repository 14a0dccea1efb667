/** A seeded source of random numbers and faults. A run takes all its randomness from one, so the seed replays the run. */
export class Luck {
  /** Faults stop when this is set. */
  calm = false;
  /** How often each fault has happened. */
  struck = {};
  /** Is told of each fault that happens. */
  onFault = () => {};

  constructor(seed) {
    this.state = Math.imul(seed, 0x9e3779b1);
  }

  /** SplitMix32. */
  next() {
    this.state = (this.state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  }

  between(least, most) {
    return least + Math.floor(this.next() * (most - least + 1));
  }

  chance(probability) {
    return this.next() < probability;
  }

  pick(items) {
    return items[this.between(0, items.length - 1)];
  }

  /** Decides whether the named fault happens now, and counts it if so. */
  strikes(fault, probability = 1) {
    if (this.calm || !this.chance(probability)) return false;
    this.struck[fault] = (this.struck[fault] ?? 0) + 1;
    this.onFault(fault);
    return true;
  }

  /** Picks one of the faults, and returns it if it happens now. */
  among(where, faults, probability) {
    const fault = this.pick(faults);
    return this.strikes(`${where}: ${fault}`, probability) ? fault : undefined;
  }

  /** Repeats the action at random times, `meanMs` apart on average, until the faults stop. */
  every(meanMs, action) {
    const schedule = () => setTimeout(happen, -meanMs * Math.log(1 - this.next()));
    const happen = () => {
      if (this.calm) return;
      action();
      schedule();
    };
    schedule();
  }
}
