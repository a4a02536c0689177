// Each service's health, with real equipment marked.

import { element, fill, find } from "./elements.js";
import { duration } from "./wording.js";

const SILENT_S = 5;

export class Health {
  constructor(twin) {
    this.twin = twin;
  }

  update() {
    const { run, services, dropped } = this.twin.frame;
    const over = ["finished", "stopped"].includes(run?.state);
    const shown = [{ name: "console", dropped }, ...services].map((service) => ({
      name: service.name,
      external: service.external,
      ...this.#verdict(service, over),
    }));
    fill(find("#services"), shown, () =>
      shown.map(({ name, external, className, note }) =>
        element("li", { className }, note ? `${name}: ${note}` : name, external && element("b", {}, "real equipment")),
      ),
    );
  }

  #verdict({ state, silent_s, dropped, stranger }, over) {
    if (!this.twin.connected || this.twin.frame.fault) return { className: "waiting", note: "unknown" };
    if (stranger) return { className: "stranger", note: "has no part in this run" };
    if (over) return { className: "waiting", note: "ended" };
    if (state === "gone") return { className: "bad", note: "gone" };
    if (state === "absent") return { className: "waiting", note: "not heard yet" };
    if (silent_s > SILENT_S) return { className: "bad", note: `silent for ${duration(silent_s)}` };
    if (state === "waiting" || state === "recovering") return { className: "waiting", note: state };
    return { className: "", note: dropped ? `${dropped} dropped` : "" };
  }
}
