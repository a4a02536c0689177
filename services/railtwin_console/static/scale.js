// The line diagram is to scale, except that a station with a plan takes the room that its plan needs.

export class Scale {
  #real = [];
  #drawn = [];

  /** `parts` are [from_m, to_m, the length to draw it at], in their order along the line. */
  constructor(parts) {
    let gained_m = 0;
    for (const [from_m, to_m, drawn_m] of parts) {
      this.#real.push(from_m, to_m);
      this.#drawn.push(from_m + gained_m, from_m + gained_m + drawn_m);
      gained_m += drawn_m - (to_m - from_m);
    }
  }

  drawn(real_m) {
    return convert(real_m, this.#real, this.#drawn);
  }

  real(drawn_m) {
    return convert(drawn_m, this.#drawn, this.#real);
  }
}

function convert(value, from, to) {
  if (!from.length) return value;
  let [next, high] = [0, from.length];
  while (next < high) {
    const middle = (next + high) >> 1;
    if (from[middle] <= value) next = middle + 1;
    else high = middle;
  }
  const last = Math.max(next - 1, 0);
  const slope = next && next < from.length ? (to[next] - to[last]) / (from[next] - from[last]) : 1;
  return to[last] + (value - from[last]) * slope;
}
