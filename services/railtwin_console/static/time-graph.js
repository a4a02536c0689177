// The time–distance graph of a line, with prayer windows and restrictions beneath the paths.

import { Axis } from "./axis.js";
import { steer } from "./gestures.js";
import { pairKey } from "./line.js";
import { actualPath, clipped, forecastPath, passages, plannedPath } from "./paths.js";
import { COLOURS, Surface } from "./surface.js";
import { clock } from "./wording.js";

const TOP_PX = 20;
const HOUR_S = 3600;
const STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 360].map((minutes) => 60 * minutes);
const NOW_AT = 0.4;
const REACH_PX = 7;

export class TimeGraph {
  #time = new Axis();
  #along = new Axis();
  #line = null;
  #planned = false;
  #following = true;
  #drawn = [];

  constructor(card, twin, choice) {
    Object.assign(this, { twin, choice });
    this.surface = new Surface(card.querySelector("canvas"), () => this.#draw());
    steer(card, this);
  }

  update() {
    this.surface.refresh();
  }

  pan(dx, dy) {
    this.#following &&= Math.abs(dx) <= Math.abs(dy);
    this.#time.pan(dx);
    this.#along.pan(dy);
    this.update();
  }

  /** Over an axis's labels, only that axis. Without a place, around the chosen train. */
  zoom(factor, at) {
    this.#following &&= !at;
    if (!at || at.x > this.#time.start_px) this.#time.zoom(factor, at?.x);
    const train = this.twin.trains.get(this.choice.row);
    const train_m = train && this.choice.line.place(train.journey, train.head_m);
    const y = at?.y ?? (train_m === undefined ? undefined : this.#along.px(train_m));
    if (!at || at.y > TOP_PX) this.#along.zoom(factor, y);
    this.update();
  }

  fit() {
    this.#line = null;
    this.update();
  }

  targetAt(spot) {
    const near = this.#drawn.map(({ row, path }) => ({ row, px: reach(path, spot) })).sort((a, b) => a.px - b.px)[0];
    return near?.px < REACH_PX ? () => this.choice.choose({ tab: "train", row: near.row }) : undefined;
  }

  #frame() {
    const [time, along, { line }, { twin, surface }] = [this.#time, this.#along, this.choice, this];
    const { now_s } = twin.frame;
    const widest = Math.max(...line.stations.map((station) => surface.measure(station.id)));
    const left_px = Math.min(widest + 24, surface.width / 3.5);
    Object.assign(time, { start_px: left_px, length_px: Math.max(surface.width - left_px, 1) });
    Object.assign(along, { start_px: TOP_PX + 8, length_px: Math.max(surface.height - TOP_PX - 20, 1) });
    const plans = [...twin.plans.values()];
    const first_s = plans.reduce((least, plan) => Math.min(least, plan[0][1]), now_s);
    const last_s = plans.reduce((most, plan) => Math.max(most, plan.at(-1)[0]), now_s);
    const day_s = Math.max(last_s - first_s, 300);
    time.bound(first_s - day_s / 50, last_s + day_s / 3 + 300, 120);
    if (line !== this.#line || this.#planned !== plans.length > 0) {
      [this.#line, this.#following, this.#planned] = [line, true, plans.length > 0];
      along.bound(line.stations[0].from_m, line.stations.at(-1).to_m, 500);
      along.showAll();
      time.show(0, Math.min(Math.max(line.length_m / 30, HOUR_S), 8 * HOUR_S) * Math.min(time.length_px / 800, 1.5));
    }
    if (this.#following) time.show(now_s - NOW_AT * time.span, time.span);
  }

  #draw() {
    this.#frame();
    const [surface, time] = [this.surface, this.#time];
    this.#grid();
    surface.within(time.start_px, TOP_PX, surface.width, surface.height, () => {
      this.#windows();
      this.#restrictions();
      const x = time.px(this.twin.frame.now_s);
      surface.stroke(
        [
          [
            [x, TOP_PX],
            [x, surface.height],
          ],
        ],
        COLOURS.faint,
      );
      this.#paths();
    });
  }

  #grid() {
    const [surface, time, along] = [this.surface, this.#time, this.#along];
    const rules = [];
    for (const time_s of time.ticks(64, STEPS_S)) {
      rules.push([
        [time.px(time_s), TOP_PX],
        [time.px(time_s), surface.height],
      ]);
      if (time.px(time_s) < surface.width - 18) surface.text(clock(time_s), time.px(time_s), 10, COLOURS.faint);
    }
    surface.within(0, TOP_PX, time.start_px - 4, surface.height, () => {
      for (const { id, at_m, prayer_room, windows } of this.choice.line.byRank) {
        const y = along.px(at_m);
        if (y < TOP_PX + 6 || y > surface.height - 6 || !surface.claim(0, y, 1, 14)) continue;
        rules.push([
          [time.start_px, y],
          [surface.width, y],
        ]);
        surface.text(id, Math.max(time.start_px - 14 - surface.measure(id), 6), y, COLOURS.ink, "left");
        if (prayer_room && windows.length) surface.box(time.start_px - 10, y - 2.5, 5, 5, `${COLOURS.green}80`);
      }
    });
    surface.stroke(rules, COLOURS.page);
  }

  #windows() {
    const [surface, time, along] = [this.surface, this.#time, this.#along];
    const stations = this.choice.line.stations.filter((station) => station.windows.length);
    for (const [index, [name, opens_s, closes_s]] of (stations[0]?.windows ?? []).entries()) {
      const edge = (side) => stations.map((s) => [time.px(s.windows[index][side]), along.px(s.at_m)]);
      surface.polygon([...edge(1), ...edge(2).reverse()], COLOURS.window);
      const x = Math.max(time.px(opens_s), time.start_px) + 5;
      if (x + surface.measure(name) < time.px(closes_s))
        surface.text(name, x, along.px(stations[0].at_m) + 10, COLOURS.late, "left");
    }
  }

  #restrictions() {
    const [time, along] = [this.#time, this.#along];
    for (const item of this.twin.restrictions) {
      const section = this.choice.line.sectionsByKey.get(pairKey(...item.section));
      if (!section) continue;
      const [left, right] = [time.px(item.from_s ?? time.from), time.px(item.until_s ?? time.to)];
      const [top, bottom] = [along.px(section.left.at_m), along.px(section.right.at_m)];
      this.surface.box(
        left,
        top,
        right - left,
        bottom - top,
        item.limit_ms || item.adhesion ? `${COLOURS.faint}28` : `${COLOURS.red}${item.one_way ? 20 : 40}`,
      );
    }
    for (const item of this.twin.trackClosures) {
      const station = this.choice.line.stationsById.get(item.station);
      const [left, right] = [time.px(item.from_s ?? time.from), time.px(item.until_s ?? time.to)];
      if (station) this.surface.box(left, along.px(station.at_m) - 2, right - left, 4, `${COLOURS.red}40`);
    }
  }

  #paths() {
    const { surface, twin, choice } = this;
    const trains = twin.layout.trains.map((_, row) => this.#pathsOf(row));
    const chosen = trains.filter(({ row }) => row === choice.row);
    const kinds = [
      ["planned", COLOURS.rail, 1],
      ["forecast", COLOURS.late, 1.5, [5, 3]],
      ["actual", COLOURS.blue, 1.5],
    ];
    surface.stroke(
      chosen.flatMap((train) => [...train.planned, ...train.forecast, ...train.actual]),
      COLOURS.shade,
      10,
    );
    surface.stroke(
      trains.flatMap((train) => train.prayers),
      `${COLOURS.green}80`,
      5,
    );
    for (const [kind, ...look] of kinds)
      surface.stroke(
        trains.flatMap((train) => train[kind]),
        ...look,
      );
    this.#drawn = trains.flatMap((train) =>
      kinds.flatMap(([kind]) => train[kind].map((path) => ({ row: train.row, path }))),
    );
    for (const { row } of [...chosen, ...trains]) {
      const train = twin.trains.get(row);
      const at_m = train && choice.line.place(train.journey, train.head_m - train.journey.length_m / 2);
      if (at_m === undefined) continue;
      const [x, y] = [this.#time.px(train.seen_s), this.#along.px(at_m)];
      const width = surface.measure(train.id, true) + 6;
      surface.box(x - 2.5, y - 2.5, 5, 5, COLOURS.blue, 2.5);
      if (!surface.claim(x + 5 + width / 2, y, width, 14)) continue;
      surface.box(x + 5, y - 7, width, 14, `${COLOURS.card}d0`, 3);
      surface.text(train.id, x + 8, y, train.late ? COLOURS.late : COLOURS.blue, "left", true);
    }
  }

  #pathsOf(row) {
    const [time, along, { twin }, { line }] = [this.#time, this.#along, this, this.choice];
    const journey = twin.journey(row);
    const [parts, centres] = [passages(line, journey), line.network.centres(journey.route)];
    const drawn = (path) =>
      parts.map((part) => clipped(path, part, time.from, time.to).map(([s, m]) => [time.px(s), along.px(m)]));
    const [plan, train, forecast] = [twin.plans.get(row) ?? [], twin.trains.get(row), twin.forecasts.get(row)];
    const actual = parts.length ? actualPath(twin.paths.get(row) ?? [], train, journey) : [];
    const arrived = actual.length && !train;
    const stays = plan.flatMap(([from_s, until_s, prayer], call) =>
      prayer
        ? drawn([
            [from_s, centres[call]],
            [until_s, centres[call]],
          ])
        : [],
    );
    return {
      row,
      planned: drawn(plannedPath(plan, centres)),
      actual: drawn(actual),
      forecast: forecast && !arrived ? drawn(forecastPath(forecast, centres, actual.at(-1))) : [],
      prayers: stays,
    };
  }
}

/** The distance from a spot to a path. */
function reach(path, { x, y }) {
  let least = Infinity;
  for (let index = 1; index < path.length; index++) {
    const [[x0, y0], [x1, y1]] = [path[index - 1], path[index]];
    const [dx, dy] = [x1 - x0, y1 - y0];
    const share = Math.min(Math.max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0), 1);
    least = Math.min(least, Math.hypot(x0 + share * dx - x, y0 + share * dy - y));
  }
  return least;
}
