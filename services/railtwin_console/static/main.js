// Puts the page together.

import { Choice } from "./choice.js";
import { find, option } from "./elements.js";
import { fetchLayout, follow } from "./feed.js";
import { Header } from "./header.js";
import { Health } from "./health.js";
import { LineDiagram } from "./line-diagram.js";
import { Network } from "./line.js";
import { Log } from "./log.js";
import { takeTokenFromAddress } from "./requests.js";
import { SectionPanel } from "./section-panel.js";
import { SignalPanel } from "./signal-panel.js";
import { StationPanel } from "./station-panel.js";
import { TimeGraph } from "./time-graph.js";
import { TrainList } from "./train-list.js";
import { TrainPanel } from "./train-panel.js";
import { Twin } from "./twin.js";
import { distance } from "./wording.js";

takeTokenFromAddress();
addEventListener("hashchange", takeTokenFromAddress);

const layout = await fetchLayout();
const [twin, network] = [new Twin(layout), new Network(layout)];
const choice = new Choice(network, twin);
const panels = [Header, Health, Log, TrainList, TrainPanel, SignalPanel, SectionPanel, StationPanel];
const parts = [
  ...panels.map((Part) => new Part(twin, choice)),
  new LineDiagram(find("#track"), twin, choice),
  new TimeGraph(find("#graph"), twin, choice),
];

const lines = find("#line");
lines.append(...network.lines.map((line, index) => option(index, `${line.name}, ${distance(line.length_m)}`)));
lines.onchange = () => choice.choose({ line: network.lines[lines.value] });
const tabs = document.querySelectorAll("[data-tab]");
for (const tab of tabs) {
  // On the tab that is open already, it leads back to the list.
  tab.onclick = () => choice.choose({ tab: tab.dataset.tab, ...(choice.tab === tab.dataset.tab && { row: null }) });
}
const prays = layout.stations.some((station) => station.windows.length);
for (const key of document.querySelectorAll("[data-prayer]")) key.hidden = !prays;

function update() {
  choice.settle();
  if (network.lines[lines.value] !== choice.line) lines.value = network.lines.indexOf(choice.line);
  for (const tab of tabs) {
    tab.ariaCurrent = choice.tab === tab.dataset.tab;
    find(`[data-panel=${tab.dataset.tab}]`).hidden = choice.tab !== tab.dataset.tab;
  }
  for (const key of document.querySelectorAll("[data-plan]")) key.hidden = !choice.line.yards.length;
  for (const part of parts) part.update();
}

choice.addEventListener("choose", update);
follow(twin, () => choice.row, update);
