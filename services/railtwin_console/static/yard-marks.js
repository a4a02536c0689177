// What the line diagram shows of a station's plan besides its rails: platforms, names, buffer stops and points.

import { COLOURS } from "./surface.js";
import { trackFacts } from "./wording.js";
import { TRACK_GAP_PX } from "./yard.js";

const BRANCH_PX = 24;

export function drawYardMarks(surface, plan, station) {
  const { yard } = station;
  const [left, right] = plan.straight(station);
  const roomy = yard.gap_px === TRACK_GAP_PX;
  const centre = (yard.top + yard.bottom) / 2;
  for (const track of yard.tracks) {
    // A platform and a name lie on the track's outer side, so that no gap holds two.
    const [y, side] = [plan.middle_px + track.y, track.y > centre ? 1 : -1];
    const beside = (near, far, colour) =>
      surface.box(left + 2, Math.min(y + side * near, y + side * far), right - left - 4, far - near, colour);
    if (track.platform && roomy) beside(6, 20, COLOURS.platform);
    if (track.platform && yard.gap_px > 10) beside(roomy ? 6 : 3, roomy ? 7 : 5, COLOURS.faint);
    const width = surface.measure(track.id, true);
    if (yard.gap_px <= 10 || width + 8 > right - left) continue;
    if (!roomy) surface.box(left + 2, y - 5, width + 6, 10, COLOURS.page);
    const textY = y + (roomy ? side * 13.5 : 0) + 0.5;
    surface.text(track.id, left + 5, textY, COLOURS.ink, "left", true);
    const facts = trackFacts(track, station);
    const text = [facts.join(" · "), facts[0]].find((text) => text && surface.measure(text) + width + 14 < right - left);
    if (text && roomy) surface.text(text, right - 5, textY, COLOURS.faint, "right");
  }
  const stops = yard.bufferStops.map(({ x, y, side }) => {
    const [[atX, atY], half] = [plan.inYard(station, [x, y]), Math.min(5, yard.gap_px / 3)];
    return [3, 0, 0, 3].map((out, corner) => [atX + side * out, atY + (corner < 2 ? -half : half)]);
  });
  surface.stroke(stops, COLOURS.faint, 1.5);
  if (yard.gap_px > 10 && right - left > 50) {
    for (const [x, y] of yard.points.map((point) => plan.inYard(station, point)))
      surface.box(x - 2.25, y - 2.25, 4.5, 4.5, COLOURS.faint, 2.25);
  }
  drawBranches(surface, plan, station);
}

/** The lines that lead off the diagram, each named after the station that it leads to. */
function drawBranches(surface, plan, station) {
  const branches = station.yard.lines.filter((line) => !line.shown);
  for (const { neighbour, side, y: own } of branches) {
    const [x, y] = plan.inYard(station, [side < 0 ? 0 : station.yard.width_px, own]);
    surface.stroke([[x, x + side * BRANCH_PX].map((x) => [x, y])], COLOURS.rail, 1.5);
    if (branches.some((line) => line.neighbour === neighbour && Math.abs(line.y) > Math.abs(own))) continue;
    const [text, start] = [`to ${neighbour}`, x + side * (BRANCH_PX + 4)];
    const width = surface.measure(text);
    if (surface.claim(start + (side * width) / 2, y, width, 14))
      surface.text(text, start + (side * width) / 2, y, COLOURS.faint);
  }
}
