// Where the rails of the line diagram run, in pixels.

import { laneOf } from "./line.js";
import { leavesByWrongLine } from "./twin.js";
import { TRACK_GAP_PX } from "./yard.js";

const LANE_PX = 9;
const HALF_YARD_PX = 27;
const LEAST_YARD_PX = 12;
const LEAST_PLAN_PX = 30;
const MOST_LADDER_PX = 16;
const MOST_TRACKS = 24;

export class TrackPlan {
  constructor(line, axis, berths, middle_px) {
    Object.assign(this, { line, axis, berths, middle_px });
    this.lane_px = line.yards.length ? TRACK_GAP_PX / 2 : LANE_PX;
  }

  /** Of a position on the line. */
  px(at_m) {
    return this.axis.px(this.line.scale.drawn(at_m));
  }

  laneY(lane) {
    return this.middle_px + lane * this.lane_px;
  }

  inView(from_m, to_m) {
    const [{ start_px, length_px }, margin_px] = [this.axis, 60];
    const [left, right] = [this.px(Math.min(from_m, to_m)), this.px(Math.max(from_m, to_m))];
    return right > start_px - margin_px && left < start_px + length_px + margin_px;
  }

  /** Whether there is room to draw a station's own tracks. */
  showsTracks(station) {
    return this.px(station.to_m) - this.px(station.from_m) >= (station.yard ? LEAST_PLAN_PX : LEAST_YARD_PX);
  }

  showsPlan(station) {
    return Boolean(station?.yard) && this.showsTracks(station);
  }

  /** Where a point of a station's plan lies. */
  inYard(station, [x, y]) {
    return [this.px(station.from_m) + x * this.line.pixel_m * this.axis.scale, this.middle_px + y];
  }

  /** The left and right ends of a station's tracks. */
  straight(station) {
    const throat_m = station.yard ? station.throat_m : this.#ladder_m(station);
    return [this.px(station.from_m + throat_m), this.px(station.to_m - throat_m)];
  }

  /** Tracks count from 1. */
  trackY(station, track) {
    if (station.yard) return this.middle_px + station.yard.tracks[track - 1].y;
    const gap_px = Math.min(2 * this.lane_px, (2 * HALF_YARD_PX) / Math.max(station.tracks - 1, 1));
    return this.middle_px + (track - (station.tracks + 1) / 2) * gap_px;
  }

  #ladder_m(station) {
    return Math.min(station.track_length_m / 6, MOST_LADDER_PX / this.axis.scale);
  }

  #lanes(section) {
    return section ? [...new Set([laneOf(section, -1), laneOf(section, 1)])] : [];
  }

  *rails() {
    const { axis, line } = this;
    for (const section of line.sections.filter((section) => this.inView(section.from_m, section.to_m))) {
      const ends = [Math.max(this.px(section.from_m), -axis.length_px), Math.min(this.px(section.to_m), 2 * axis.length_px)];
      for (const lane of this.#lanes(section)) yield ends.map((x) => [x, this.laneY(lane)]);
    }
    for (const [index, station] of line.stations.entries()) {
      if (!this.inView(station.from_m, station.to_m)) continue;
      if (this.showsPlan(station)) yield* station.yard.rails.map((rail) => rail.map((at) => this.inYard(station, at)));
      else yield* this.#fan(station, line.sections[index - 1], line.sections[index]);
    }
  }

  /** A station without a plan, or too small to show it. */
  *#fan(station, left, right) {
    const detailed = this.showsTracks(station);
    const ladder_m = detailed ? this.#ladder_m(station) : station.track_length_m / 2;
    const [inLeft, inRight] = [this.px(station.from_m + ladder_m), this.px(station.to_m - ladder_m)];
    const count = Math.min(station.tracks, MOST_TRACKS);
    const ys = detailed
      ? Array.from({ length: count }, (_, n) =>
          this.trackY(station, 1 + (n * (station.tracks - 1)) / (count - 1 || 1)),
        )
      : [...this.#lanes(left), ...this.#lanes(right)].map((lane) => this.laneY(lane));
    for (const y of ys) {
      yield [
        [inLeft, y],
        [inRight, y],
      ];
      for (const [section, outer_m, inner] of [
        [left, station.from_m, inLeft],
        [right, station.to_m, inRight],
      ]) {
        const [nearest] = this.#lanes(section)
          .map((lane) => this.laneY(lane))
          .sort((a, b) => Math.abs(a - y) - Math.abs(b - y));
        if (nearest !== undefined)
          yield [
            [this.px(outer_m), nearest],
            [inner, y],
          ];
      }
    }
  }

  /** The corners of a train's way through a stretch, from left to right. `placed` is the stretch, or it turned. */
  #corners(stretch, train, placed) {
    const { station, call, from_m, to_m } = stretch;
    const wrong = [station ? call - 1 : call, call].map((from) => leavesByWrongLine(train, from));
    const track = station && this.berths.track(train, stretch);
    if (track && this.showsPlan(station)) {
      const [{ route }, { yard }] = [train.journey, station];
      const lines = [yard.line(route[call - 1], true, wrong[0]), yard.line(route[call + 1], false, wrong[1])];
      return yard.path(track - 1, placed === stretch ? lines : lines.reverse()).map((at) => this.inYard(station, at));
    }
    const [entry, exit] = stretch.lanes.map((lane, end) => this.laneY(wrong[end] ? -lane : lane));
    const corners = [
      [from_m, entry],
      [to_m, exit],
    ];
    if (station && !station.yard && this.showsTracks(station)) {
      const [y, ladder_m] = [track ? this.trackY(station, track) : entry, this.#ladder_m(station)];
      corners.splice(1, 0, [from_m + ladder_m, y], [to_m - ladder_m, y]);
    }
    const placedCorners = corners.map(([m, y]) => [this.px(onLine(placed, m)), y]);
    return placed.way > 0 ? placedCorners : placedCorners.reverse();
  }

  /** A train's way between two route positions, as paths. With `whole`, all of each track section that it touches. */
  *way(train, from_m, to_m, whole = false) {
    for (const stretch of this.line.stretchesBetween(train.journey, from_m + 0.01, to_m - 0.01)) {
      const [low, high] = whole
        ? sectionsTouched(stretch, from_m, to_m)
        : [Math.max(from_m, stretch.from_m), Math.min(to_m, stretch.to_m)];
      const turn_m = Math.min(Math.max(turning_m(stretch, train), low), high);
      if (low < turn_m) yield* this.#piece(stretch, train, stretch, low, turn_m);
      if (turn_m < high) yield* this.#piece(stretch, train, stretch.turned, turn_m, high);
    }
  }

  *#piece(stretch, train, placed, from_m, to_m) {
    const [one_m, other_m] = [onLine(placed, from_m), onLine(placed, to_m)];
    if (!this.inView(one_m, other_m)) return;
    const corners = this.#corners(stretch, train, placed);
    const left = within(corners, this.px(Math.min(one_m, other_m)));
    const right = within(corners, this.px(Math.max(one_m, other_m)));
    const between = corners.filter(([x]) => left < x && x < right);
    const path = [[left, heightAt(corners, left)], ...between, [right, heightAt(corners, right)]];
    yield placed.way > 0 ? path : path.reverse();
  }

  /** Where an authority is drawn to. One that ends at a starting signal has no route through the throat before it. */
  authorityEnd_m({ journey, authority_m }, shown_m) {
    const stretch = authority_m === null ? undefined : this.line.stretchAt(journey, authority_m);
    if (!stretch?.station?.yard) return authority_m ?? -Infinity;
    return Math.min(authority_m, Math.max(stretch.to_m - stretch.station.throat_m, shown_m));
  }

  /** The parts of a train's way that lead through the throats of the plans in view. */
  *throats(train, from_m, to_m) {
    if (!this.line.yards.length) return;
    for (const stretch of this.line.stretchesBetween(train.journey, from_m, to_m)) {
      if (!this.showsPlan(stretch.station)) continue;
      const { throat_m } = stretch.station;
      const starts_m = [stretch.from_m, stretch.to_m - throat_m];
      for (const start_m of starts_m.filter((m) => from_m < m + throat_m && m + 1 < to_m))
        yield* this.way(train, Math.max(start_m, from_m), Math.min(start_m + throat_m, to_m));
    }
  }

  /** The point of a train's way at a route position, or undefined if that is off the line or out of view. */
  spot(train, route_m) {
    const stretch = this.line.stretchAt(train.journey, route_m);
    const placed = stretch && (route_m > turning_m(stretch, train) ? stretch.turned : stretch);
    const at_m = placed && onLine(placed, route_m);
    if (!placed || !this.inView(at_m, at_m)) return undefined;
    const corners = this.#corners(stretch, train, placed);
    const x = within(corners, this.px(at_m));
    const y = heightAt(corners, x);
    const side = (!stretch.station || stretch.station.yard) && Math.sign(y - this.middle_px);
    return { x, y, way: placed.way, side: side || placed.way };
  }
}

function onLine({ origin_m, way }, route_m) {
  return origin_m + way * route_m;
}

/** The route position beyond which a train that reverses in a station is drawn facing the other way. */
function turning_m({ turned, from_m, to_m }, train) {
  if (!turned) return Infinity;
  const mark_m = Math.min((from_m + to_m + train.journey.length_m) / 2, to_m - 5);
  return train.shown_m > mark_m + 1 ? -Infinity : mark_m + 1;
}

/** In a station with a plan, each throat counts apart from the track. */
function sectionsTouched({ station, from_m, to_m }, tail_m, head_m) {
  const throat_m = station?.yard ? station.throat_m : 0;
  const edges_m = [from_m, from_m + throat_m, to_m - throat_m, to_m];
  return [edges_m.findLast((m) => m <= tail_m + 1) ?? from_m, edges_m.find((m) => m >= head_m - 1) ?? to_m];
}

function within(corners, x) {
  return Math.min(Math.max(x, corners[0][0]), corners.at(-1)[0]);
}

function heightAt(corners, x) {
  const next = corners.findIndex(([cornerX]) => cornerX >= x);
  if (next <= 0) return corners.at(next)[1];
  const [[fromX, fromY], [toX, toY]] = [corners[next - 1], corners[next]];
  return fromY + ((toY - fromY) * (x - fromX)) / (toX - fromX);
}
