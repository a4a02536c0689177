// What the person has chosen to look at. It says "choose" when that changes.

export class Choice extends EventTarget {
  tab = "train";
  row = null;
  signal = "";
  section = "";
  station = "";
  track = "";
  #untouched = true;

  constructor(network, twin) {
    super();
    Object.assign(this, { network, twin, line: network.lines[0] });
  }

  choose(changes) {
    this.#untouched = false;
    Object.assign(this, changes);
    if (!changes.line && this.tab === "train") this.#keepInSight(this.twin.trains.get(this.row));
    if (changes.section) this.#insist((line) => line.sectionsByKey.has(changes.section));
    if (changes.station) this.#insist((line) => line.stationsById.has(changes.station));
    this.dispatchEvent(new Event("choose"));
  }

  /** Until the person chooses, the page opens on a line where something runs. */
  settle() {
    const trains = [...this.twin.trains.values()];
    if (this.#untouched && trains.length) {
      this.#untouched = false;
      this.#insist((line) => trains.some((train) => line.stretchAt(train.journey, train.head_m)));
    }
  }

  #keepInSight(train) {
    if (train) this.#insist((line) => line.stretchAt(train.journey, train.head_m));
  }

  #insist(suits) {
    this.line = [this.line, ...this.network.lines].find(suits) ?? this.line;
  }
}
