// A line laid out along one axis, in metres from its first station, and the part of each journey that lies on it.

import { Scale } from "./scale.js";
import { Yard } from "./yard.js";

/** At the least, as a line opens: a typical section between plans, and a typical station without one. */
const [SECTION_PX, STATION_PX] = [280, 22];
const LEAST_THROAT_M = 4;

export function pairKey(one, other) {
  return JSON.stringify([one, other].sort());
}

export class Network {
  #centres = new Map();

  constructor(layout) {
    this.stations = new Map(layout.stations.map((station) => [station.id, station]));
    this.sections = new Map(layout.sections.map((section) => [pairKey(section.start, section.end), section]));
    this.trainLengths_m = [...new Set(layout.journeys.map((journey) => journey.length_m))];
    this.lines = layout.lines.map((ids) => new Line(this, ids));
  }

  /** Where the centre of each station is, along a route. */
  centres(route) {
    if (!this.#centres.has(route)) {
      let at_m = 0;
      const leg = (id, call) => (at_m += call && this.sections.get(pairKey(route[call - 1], id)).length_m);
      this.#centres.set(route, route.map(leg));
    }
    return this.#centres.get(route);
  }
}

class Line {
  #stretches = new Map();

  constructor(network, ids) {
    const centres = network.centres(ids);
    this.network = network;
    this.name = `${ids[0]} – ${ids.at(-1)}`;
    this.length_m = centres.at(-1);
    this.stations = ids.map((id, index) => {
      const station = network.stations.get(id);
      const [at_m, half_m] = [centres[index], station.track_length_m / 2];
      const yard = station.plan && new Yard(station.plan, ids[index - 1], ids[index + 1]);
      const throat_m = throatLength_m(station, network.trainLengths_m);
      return { ...station, yard, throat_m, at_m, from_m: at_m - half_m, to_m: at_m + half_m };
    });
    this.sections = this.stations.slice(1).map((right, index) => {
      const left = this.stations[index];
      const section = network.sections.get(pairKey(left.id, right.id));
      const forward = section.start === left.id;
      const signals_m = section.signals_m.map((m) => (forward ? left.at_m + m : right.at_m - m)).sort((a, b) => a - b);
      const block_m = (right.from_m - left.to_m) / section.blocks;
      return {
        ...section,
        key: pairKey(left.id, right.id),
        left,
        right,
        from_m: left.to_m,
        to_m: right.from_m,
        block_m,
        signals_m,
      };
    });
    this.stationsById = new Map(this.stations.map((station) => [station.id, station]));
    this.sectionsByKey = new Map(this.sections.map((section) => [section.key, section]));
    this.signals = this.sections.flatMap((section) =>
      (section.wrong_line_kmh ? [false, true] : [false]).flatMap((wrongLine) =>
        [1, -1].flatMap((way) => signalsOf(section, way, wrongLine)),
      ),
    );
    this.yards = this.stations.flatMap((station) => station.yard ?? []);
    const typical_m = median(this.stations.map((station) => station.track_length_m));
    const open_m = median(this.sections.map((section) => section.to_m - section.from_m));
    const withPlans_m = this.yards.length ? Math.max(open_m, 1.5 * typical_m) / SECTION_PX : Infinity;
    const without_m = this.yards.length < this.stations.length ? typical_m / STATION_PX : Infinity;
    /** Of a pixel, at the zoom that the diagram opens with. */
    this.pixel_m = Math.min(withPlans_m, without_m);
    this.scale = new Scale(this.stations.flatMap((station) => (station.yard ? this.#partsOf(station) : [])));
    const rank = (s) => 100 * [ids[0], ids.at(-1)].includes(s.id) + 10 * s.prayer_room + Math.min(s.tracks, 9);
    /** The order in which stations get room for their names. */
    this.byRank = [...this.stations].sort((one, other) => rank(other) - rank(one));
  }

  #partsOf({ yard, from_m, to_m, throat_m }) {
    const edges_m = [from_m, from_m + throat_m, to_m - throat_m, to_m];
    const edges_px = [0, ...yard.straight, yard.width_px];
    return [0, 1, 2].map((n) => [edges_m[n], edges_m[n + 1], (edges_px[n + 1] - edges_px[n]) * this.pixel_m]);
  }

  /** The stations and blocks of a journey that lie on this line. There, a route position m is at origin_m + way × m. */
  stretches(journey) {
    if (!this.#stretches.has(journey)) this.#stretches.set(journey, [...this.#lay(journey.route)]);
    return this.#stretches.get(journey);
  }

  *#lay(route) {
    const centres = this.network.centres(route);
    const legs = route.slice(1).map((there, call) => {
      const section = this.sectionsByKey.get(pairKey(route[call], there));
      const way = section?.right.id === there ? 1 : -1;
      return section && { section, way, lane: laneOf(section, way) };
    });
    for (const [call, id] of route.entries()) {
      const station = this.stationsById.get(id);
      if (!station) continue;
      const [inward, onward, half_m] = [legs[call - 1], legs[call], station.track_length_m / 2];
      const placed = (way) => ({ way, origin_m: station.at_m - way * centres[call] });
      const lanes = [(inward ?? onward)?.lane ?? 0, (onward ?? inward)?.lane ?? 0];
      const [from_m, to_m] = [centres[call] - half_m, centres[call] + half_m];
      const [entry, exit] = [route[call - 1], route[call + 1]].map((id) => station.yard?.line(id, true, false)?.side);
      const way = entry ? -entry : (exit ?? (inward ?? onward)?.way ?? 1);
      const turned = entry && entry === exit ? placed(exit) : undefined;
      yield { ...placed(way), from_m, to_m, lanes, station, call, turned };
      if (!onward) continue;
      const { origin_m } = placed(onward.way);
      const signals_m = onward.section.signals_m.map((m) => onward.way * (m - origin_m)).sort((a, b) => a - b);
      for (const [block, to_m] of signals_m.slice(1).entries())
        yield { ...placed(onward.way), from_m: signals_m[block], to_m, lanes: [onward.lane, onward.lane], call };
    }
  }

  stretchesBetween(journey, from_m, to_m) {
    const stretches = this.stretches(journey);
    let [first, high] = [0, stretches.length];
    while (first < high) {
      const middle = (first + high) >> 1;
      if (stretches[middle].to_m + 1e-3 < from_m) first = middle + 1;
      else high = middle;
    }
    let end = first;
    while (stretches[end]?.from_m <= to_m) end++;
    return stretches.slice(first, end);
  }

  stretchAt(journey, route_m) {
    return this.stretchesBetween(journey, route_m, route_m)[0];
  }

  /** Where a route position is on this line, or undefined. */
  place(journey, route_m) {
    const stretch = this.stretchAt(journey, route_m);
    return stretch && stretch.origin_m + stretch.way * route_m;
  }
}

/** Trains keep to the right. Single track is lane 0. */
export function laneOf(section, way) {
  return section.tracks === 2 ? way : 0;
}

function median(values) {
  return values.sort((a, b) => a - b)[values.length >> 1];
}

/** The twin's throats have no length. They are drawn short enough that a train which fits stands clear of them. */
function throatLength_m({ track_length_m }, trainLengths_m) {
  const longest_m = Math.max(0, ...trainLengths_m.filter((length_m) => length_m <= track_length_m));
  return Math.min(Math.max((track_length_m - longest_m) / 2, LEAST_THROAT_M), track_length_m / 6);
}

function signalsOf(section, way, wrongLine) {
  const [here, there] = way > 0 ? [section.left.id, section.right.id] : [section.right.id, section.left.id];
  const onWrongLine = wrongLine ? " on the wrong line" : "";
  return (way > 0 ? section.signals_m : [...section.signals_m].reverse()).map((at_m, index) => {
    const home = index === section.blocks;
    return {
      name: `${here}>${there}:${wrongLine ? "w" : ""}${home ? "home" : index + 1}`,
      role: home
        ? `Home signal of ${there}, for trains from ${here}${onWrongLine}.`
        : index
          ? `Block signal ${index + 1} on the way from ${here} to ${there}${onWrongLine}.`
          : `Starting signal of ${here}, towards ${there}${onWrongLine}.`,
      at_m,
      home,
      way,
      wrongLine,
      section,
    };
  });
}
