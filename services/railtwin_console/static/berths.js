// The station track on which each train is drawn. In a station with a plan, it is the one that the train was given.
// Elsewhere the tracks are alike to the interlocking, which numbers them as they come. Drawn by that number, trains
// would seem to cross routes with which they have no conflict, so it counts only while one of the tracks is closed.

import { trackAt } from "./twin.js";

export class Berths {
  #held = new Map();
  #partlyClosed = new Set();

  /** A train keeps its track from when its authority enters the station until its tail has left. */
  update(line, trains, closedTracks) {
    this.#partlyClosed = new Set(closedTracks.map((closure) => closure.station));
    const wanted = trains.flatMap((train) => {
      const [tail_m, end_m] = [train.glide.from_m - train.journey.length_m, Math.max(train.head_m, train.authority_m)];
      const stays = line.stretchesBetween(train.journey, tail_m, end_m - 1).filter((stretch) => stretch.station);
      return stays.map((stretch) => ({ key: keyOf(train, stretch), ...stretch }));
    });
    const keys = new Set(wanted.map(({ key }) => key));
    this.#held = new Map([...this.#held].filter(([key]) => keys.has(key)));
    for (const { key, station, way } of wanted.filter(({ key }) => !this.#held.has(key))) {
      const taken = new Set(
        [...this.#held.values()].filter((held) => held.id === station.id).map((held) => held.track),
      );
      // Its own side comes first, from the middle outwards.
      const side = (track) => way * (track - (station.tracks + 1) / 2);
      const remoteness = (track) => (side(track) >= 0 ? side(track) : station.tracks - side(track));
      const tracks = Array.from({ length: station.tracks }, (_, index) => index + 1);
      tracks.sort((one, other) => remoteness(one) - remoteness(other));
      this.#held.set(key, { id: station.id, track: tracks.find((track) => !taken.has(track)) ?? tracks[0] });
    }
  }

  track(train, stretch) {
    const { station, call } = stretch;
    const given = (station.yard || this.#partlyClosed.has(station.id)) && trackAt(train, call);
    return given && given <= station.tracks ? given : this.#held.get(keyOf(train, stretch))?.track;
  }
}

function keyOf(train, stretch) {
  return `${train.row} ${stretch.call}`;
}
