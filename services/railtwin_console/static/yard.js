// The shape of a station's plan as one line passes through it. A point is [x, y]: x from the station's left end, in
// pixels at the zoom that the diagram opens with, and y from the middle of the line. A side is -1 (left) or 1.

export const TRACK_GAP_PX = 28;
const MOST_HEIGHT_PX = 7 * TRACK_GAP_PX;
/** Room for a track's speed and length, and for each letter of its id. */
const [STRAIGHT_PX, LETTER_PX] = [122, 8];
const LEAD_PX = 7;
const CROSSOVER_PX = 22;
/** How far a ladder runs along for each pixel across. */
const RUN = 0.6;
const LABEL_PX = 20;

export class Yard {
  /** `left` and `right` are its neighbours on the line, where it has them. */
  constructor({ tracks, throats }, left, right) {
    const endOf = (id) => throats.findIndex((lines) => lines.some((line) => line.neighbour === id));
    const leftEnd = left === undefined ? 1 - endOf(right) : endOf(left);
    this.lines = throats.flatMap((lines, end) =>
      lines.map((line) => {
        const shown = [left, right].includes(line.neighbour);
        const side = (shown ? line.neighbour === left : end === leftEnd) ? -1 : 1;
        const lane = line.inbound === null ? 0 : line.inbound ? -side : side;
        return { ...line, side, shown, y: shown ? (lane * TRACK_GAP_PX) / 2 : undefined };
      }),
    );
    // The plan is turned so that its lines meet those of the diagram, on which trains keep to the right.
    const shown = this.lines.filter((line) => line.shown);
    const downwards = Math.sign(shown.reduce((sum, line, index) => sum + index * line.y, 0)) || (leftEnd ? 1 : -1);
    this.gap_px = Math.min(TRACK_GAP_PX, MOST_HEIGHT_PX / (tracks.length - 1));
    this.tracks = tracks.map((track, n) => ({ ...track, y: downwards * (n - (tracks.length - 1) / 2) * this.gap_px }));
    this.#align(shown);
    for (const side of [-1, 1]) this.#placeBranches(downwards > 0 ? this.#at(side) : this.#at(side).reverse());

    this.throats_px = { [-1]: this.#throat_px(-1), 1: this.#throat_px(1) };
    const straight_px = STRAIGHT_PX + LETTER_PX * Math.max(...tracks.map((track) => track.id.length));
    this.straight = [this.throats_px[-1], this.throats_px[-1] + straight_px];
    this.width_px = this.straight[1] + this.throats_px[1];
    const ys = [...this.tracks, ...this.lines].map(({ y }) => y);
    [this.top, this.bottom] = [Math.min(...ys) - LABEL_PX, Math.max(...ys) + LABEL_PX];
    this.rails = [...this.#rails()];
    this.points = [...this.#points()];
  }

  #at(side) {
    return this.lines.filter((line) => line.side === side);
  }

  #partner(line) {
    return this.lines.find((other) => other !== line && other.neighbour === line.neighbour);
  }

  /** The heights of the fastest tracks that a line leads to. */
  #throughYs(line) {
    const tracks = line.tracks.map((index) => this.tracks[index]);
    const fastest_ms = Math.max(...tracks.map((track) => track.limit_ms ?? Infinity));
    return tracks.filter((track) => (track.limit_ms ?? Infinity) === fastest_ms).map((track) => track.y);
  }

  /** Shifts the tracks so that the through ones run straight on. */
  #align(lines) {
    const shifts = lines.map((line) => this.#throughYs(line).map((y) => line.y - y)).filter((own) => own.length);
    const misfit = (shift) =>
      shifts.reduce((sum, own) => sum + Math.abs(nearest(own, shift) - shift), Math.abs(shift) / 100);
    const [best] = [0, ...shifts.flat()].sort((one, other) => misfit(one) - misfit(other));
    for (const track of this.tracks) track.y += best;
  }

  /** Lines that lead off the diagram keep their order, given from the top, and lie level with a track if they can. */
  #placeBranches(lines) {
    if (!lines.length) return;
    const first = Math.max(
      lines.findIndex((line) => line.shown),
      0,
    );
    const last = Math.max(
      lines.findLastIndex((line) => line.shown),
      0,
    );
    lines[first].y ??= nearest(this.#throughYs(lines[first]), lines.length > 1 ? -TRACK_GAP_PX / 2 : 0);
    for (let index = first + 1; index < last; index++)
      lines[index].y ??= lines[first].y + ((lines[last].y - lines[first].y) * (index - first)) / (last - first);
    for (const [from, step] of [
      [first, -1],
      [last, 1],
    ]) {
      for (let index = from + step; lines[index]; index += step) {
        const least = lines[index - step].y + step * TRACK_GAP_PX;
        const beyond = this.#throughYs(lines[index]).filter((y) => step * (y - least) >= 0);
        lines[index].y = nearest(beyond, least);
      }
    }
  }

  #ladderStart_px(side) {
    return LEAD_PX + (this.#at(side).some((line) => line.crossover) ? CROSSOVER_PX + LEAD_PX : 0);
  }

  #throat_px(side) {
    const rises = this.#at(side).flatMap((line) => line.tracks.map((index) => Math.abs(this.tracks[index].y - line.y)));
    return this.#ladderStart_px(side) + RUN * Math.max(0, ...rises) + LEAD_PX / 2;
  }

  #x(side, depth_px) {
    return side < 0 ? depth_px : this.width_px - depth_px;
  }

  /** From the station's end to the straight of a track, over the crossover if the line does not lead there itself. */
  #route(line, index) {
    const via = line.crossover && !line.tracks.includes(index) ? this.#partner(line) : line;
    const [{ y }, start_px] = [this.tracks[index], this.#ladderStart_px(line.side)];
    const corners = [
      [0, line.y],
      [LEAD_PX, line.y],
      [start_px - (via === line ? 0 : LEAD_PX), via.y],
      [start_px, via.y],
      [Math.min(start_px + RUN * Math.abs(y - via.y), this.throats_px[line.side]), y],
      [this.throats_px[line.side], y],
    ];
    return corners.map(([depth_px, y]) => [this.#x(line.side, depth_px), y]);
  }

  *#rails() {
    for (const { y } of this.tracks) yield this.straight.map((x) => [x, y]);
    for (const line of this.lines) {
      const x = (depth_px) => this.#x(line.side, depth_px);
      yield [0, this.#ladderStart_px(line.side)].map((depth_px) => [x(depth_px), line.y]);
      for (const index of line.tracks) yield this.#route(line, index).slice(3);
      if (line.crossover)
        yield [
          [x(LEAD_PX), line.y],
          [x(LEAD_PX + CROSSOVER_PX), this.#partner(line).y],
        ];
    }
  }

  /** Where rails part or join. Where they only cross, there are none. */
  *#points() {
    for (const line of this.lines) {
      if (line.crossover) for (const px of [LEAD_PX, LEAD_PX + CROSSOVER_PX]) yield [this.#x(line.side, px), line.y];
      const rise = (index, from = line) => this.tracks[index].y - from.y;
      if (new Set(line.tracks.map((index) => Math.sign(rise(index)))).size > 1)
        yield [this.#x(line.side, this.#ladderStart_px(line.side)), line.y];
      for (const index of line.tracks.filter((index) => rise(index))) {
        const parts = line.tracks.some((other) => rise(other) / rise(index) > 1);
        const others = this.#at(line.side).filter((other) => other !== line && other.tracks.includes(index));
        const joins = others.some((other) => Math.abs(rise(index, other)) <= Math.abs(rise(index)));
        if (parts || joins) yield this.#route(line, index)[4];
      }
    }
  }

  /** The ends of tracks that lead nowhere. */
  get bufferStops() {
    return [-1, 1].flatMap((side) =>
      this.tracks
        .filter((_, index) => !this.#at(side).some((line) => line.tracks.includes(index)))
        .map(({ y }) => ({ x: this.straight[+(side > 0)], y, side })),
    );
  }

  /** The line by which a train comes from a neighbour, or goes to it. */
  line(neighbour, inward, wrongLine) {
    return this.lines.find((line) => line.neighbour === neighbour && line.inbound !== (inward === wrongLine));
  }

  /** From left to right along a track, and through the throats to the lines given. */
  path(index, lines) {
    const [left, right] = [-1, 1].map((side) => {
      const line = lines.find((line) => line?.side === side);
      return line ? this.#route(line, index) : [[this.straight[+(side > 0)], this.tracks[index].y]];
    });
    return [...left, ...right.reverse()];
  }
}

function nearest(values, to) {
  return [...values].sort((one, other) => Math.abs(one - to) - Math.abs(other - to))[0] ?? to;
}
