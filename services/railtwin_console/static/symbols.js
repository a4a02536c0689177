// The symbols of the line diagram. Each aspect has a shape as well as a colour.

import { COLOURS } from "./surface.js";

export function drawAspect(surface, aspect, x, y) {
  if (aspect === "red") surface.box(x - 4, y - 4, 8, 8, COLOURS.red);
  else if (aspect === "green") surface.box(x - 5, y - 5, 10, 10, COLOURS.green, 5);
  else if (aspect === "yellow") {
    const corners = [
      [x, y - 6],
      [x + 6, y + 5],
      [x - 6, y + 5],
      [x, y - 6],
    ];
    surface.polygon(corners, COLOURS.yellow);
    surface.stroke([corners], COLOURS.late);
  } else
    surface.stroke(
      [
        [
          [x, y - 5],
          [x + 5, y],
          [x, y + 5],
          [x - 5, y],
          [x, y - 5],
        ],
      ],
      COLOURS.faint,
    );
}

/** An arrowhead whose tip is the head of the train. */
export function drawHead(surface, { x, y, way }, colour) {
  const corners = [
    [0, 0],
    [-6, -5],
    [-13, -5],
    [-13, 5],
    [-6, 5],
    [0, 0],
  ].map(([dx, dy]) => [x + way * dx, y + dy]);
  surface.stroke([corners], COLOURS.card, 2);
  surface.polygon(corners, colour);
}

/** A band over track that is closed, with crosses along it. */
export function drawClosure(surface, left, right, y, height) {
  surface.box(left, y - height / 2, right - left, height, `${COLOURS.red}30`);
  const [count, arm] = [Math.max(Math.round((right - left) / 45), 1), Math.min(height / 2, 3.5)];
  const xs = Array.from({ length: count }, (_, n) => left + ((n + 0.5) * (right - left)) / count);
  const crosses = xs.flatMap((x) => [arm, -arm].map((rise) => [-1, 1].map((end) => [x + end * arm, y + end * rise])));
  surface.stroke(crosses, COLOURS.red, 1.5);
}

export function trainColour(train, chosen) {
  if (train.silent) return COLOURS.rail;
  if (train.state === "stalled" || train.protection === "emergency") return COLOURS.red;
  return chosen ? COLOURS.blue : train.late ? COLOURS.late : COLOURS.ink;
}
