// Restricting and closing sections.

import { element, fill, find, option, write } from "./elements.js";
import { pairKey } from "./line.js";
import { send } from "./requests.js";
import { KMH, distance, period } from "./wording.js";

export class SectionPanel {
  constructor(twin, choice) {
    Object.assign(this, { twin, choice });
    find("#section-choice").onchange = (event) => choice.choose({ section: event.target.value });
    find("#restrict select").onchange = () => this.update();
    find("#restrict").onsubmit = (event) => {
      event.preventDefault();
      const [kind, { minutes, kmh, line, adhesion }] = [event.submitter.value, event.target.elements];
      const fields = { kind, section: [this.#section.start, this.#section.end] };
      const ofOneLine = line.value && ["close", "lift"].includes(kind);
      if (ofOneLine) Object.assign(fields, { section: JSON.parse(line.value), one_way: true });
      if (kind !== "lift" && minutes.value) fields.duration_s = 60 * minutes.value;
      if (kind === "limit") fields.limit_ms = kmh.value * KMH;
      if (kind === "adhesion") fields.adhesion = Number(adhesion.value);
      send(twin, "disturbance", fields);
    };
  }

  get #section() {
    return this.choice.line.sectionsByKey.get(this.choice.section);
  }

  update() {
    const [{ line, network, tab }, section, list] = [this.choice, this.#section, find("#section-choice")];
    if (tab !== "section") return;
    fill(list, network.lines.indexOf(line), () => [
      option("", "Choose a section"),
      ...line.sections.map(({ key, start, end }) => option(key, `${start}–${end}`)),
    ]);
    if (list.value !== (section?.key ?? "")) list.value = section?.key ?? "";
    find("#restrict").hidden = !section;
    const lines = find("#restrict select");
    fill(lines, section?.key, () => (section ? linesOf(section) : []));
    lines.hidden = section?.tracks !== 2;
    write(find("#restrict [value=lift]"), lines.value ? "Reopen" : "Lift all");
    write(find("#section-facts"), section ? facts(section) : "Or click one in the line diagram.");
    fill(find("#restrictions"), this.twin.pending, (items) =>
      items.length ? items.map((item) => this.#item(item)) : [element("li", { className: "faint" }, "None.")],
    );
  }

  #item({ section, limit_ms, adhesion, one_way, ...times }) {
    const what = limit_ms ? `${Math.round(limit_ms / KMH)} km/h` : adhesion ? `adhesion ${adhesion}` : "closed";
    const onclick = () => this.choice.choose({ section: pairKey(...section) });
    const state = element("b", { className: limit_ms || adhesion ? "late" : "bad" }, what);
    const place = one_way ? `Line from ${section[0]} to ${section[1]}` : section.join("–");
    return element("li", { onclick, className: "clickable" }, `${place}: `, state, period(times));
  }
}

function linesOf({ start, end }) {
  const one = (from, to) => option(JSON.stringify([from, to]), `Line from ${from} to ${to}`);
  return [option("", "Both lines"), one(start, end), one(end, start)];
}

function facts({ length_m, tracks, blocks, signalling, wrong_line_kmh }) {
  const track = `${tracks === 2 ? "double" : "single"} track, ${blocks} block${blocks > 1 ? "s" : ""}`;
  const wrongLine = wrong_line_kmh
    ? ` Trains may use the wrong line at ${wrong_line_kmh} km/h.`
    : " Each line is signalled one way only, so trains wait if theirs is closed.";
  return `${distance(length_m)}, ${track}, ${signalling} signalling.${tracks === 2 ? wrongLine : ""}`;
}
