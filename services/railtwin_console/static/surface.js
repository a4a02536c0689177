// A canvas that is drawn in CSS pixels and the style sheet's colours, and only when it has to be.

import { isolated } from "./wording.js";

const style = getComputedStyle(document.body);
const NAMES = "card rule ink faint rail blue red yellow green late window shade page platform".split(" ");
export const COLOURS = Object.fromEntries(NAMES.map((name) => [name, style.getPropertyValue(`--${name}`)]));
const FAMILY = style.fontFamily;

export class Surface {
  #canvas;
  #paint;
  #asked = false;
  #font = "";
  #widths = new Map();
  #taken = [];

  constructor(canvas, paint) {
    this.#canvas = canvas;
    this.#paint = paint;
    this.pen = canvas.getContext("2d");
    new ResizeObserver(() => this.refresh()).observe(canvas);
  }

  refresh() {
    if (!this.#asked) requestAnimationFrame((wall_ms) => this.#redraw(wall_ms));
    this.#asked = true;
  }

  #redraw(wall_ms) {
    const canvas = this.#canvas;
    [this.#asked, this.#font, this.#taken] = [false, "", []];
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    if (!this.width || !this.height) return;
    const [width, height] = [this.width, this.height].map((px) => Math.round(px * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
    Object.assign(this.pen, { textBaseline: "middle", lineJoin: "round" });
    this.#paint(wall_ms);
  }

  #trace(paths) {
    this.pen.beginPath();
    for (const points of paths) points.forEach(([x, y], index) => this.pen[index ? "lineTo" : "moveTo"](x, y));
  }

  /** `paths` are lists of [x, y]. */
  stroke(paths, colour, width = 1, dashes = []) {
    this.#trace(paths);
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width }).setLineDash(dashes);
    this.pen.stroke();
  }

  polygon(points, colour) {
    this.#trace([points]);
    this.pen.fillStyle = colour;
    this.pen.fill();
  }

  box(x, y, width, height, colour, radius = 0) {
    this.pen.beginPath();
    this.pen.roundRect(x, y, width, height, radius);
    this.pen.fillStyle = colour;
    this.pen.fill();
  }

  outline(x, y, width, height, colour) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: 1.5 }).setLineDash([]);
    this.pen.strokeRect(x, y, width, height);
  }

  within(x, y, width, height, draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(x, y, width, height);
    this.pen.clip();
    draw();
    this.pen.restore();
    this.#font = "";
  }

  #use(bold) {
    const font = `${bold ? 600 : 400} 11.5px ${FAMILY}`;
    if (font !== this.#font) this.pen.font = this.#font = font;
  }

  measure(text, bold = false) {
    const key = `${+bold}${text}`;
    if (!this.#widths.has(key)) {
      this.#use(bold);
      this.#widths.set(key, this.pen.measureText(text).width);
    }
    return this.#widths.get(key);
  }

  text(text, x, y, colour, align = "center", bold = false) {
    this.#use(bold);
    Object.assign(this.pen, { fillStyle: colour, textAlign: align }).fillText(isolated(text), x, y);
  }

  /** Claims room for a label around a point, unless an earlier label of this drawing is in the way. */
  claim(x, y, width, height) {
    const clash = (box) => 2 * Math.abs(box.x - x) < box.width + width && 2 * Math.abs(box.y - y) < box.height + height;
    if (this.#taken.some(clash)) return false;
    this.#taken.push({ x, y, width, height });
    return true;
  }
}
