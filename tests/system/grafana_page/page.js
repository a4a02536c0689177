// A dashboard in a browser tab, on Grafana's own code for variables, refreshes and the page's address.
// Only the data source and the reading of the dashboard's JSON are ours, since npm has neither.
// Usage: node page.js INFLUX_URL DATABASE. Each line of input is a request, and gets one line of output.

const fs = require("node:fs");
const readline = require("node:readline");
const { JSDOM } = require("jsdom");

const [influxUrl, database] = process.argv.slice(2);
const { window } = new JSDOM("", { url: "http://127.0.0.1/d/railtwin", pretendToBeVisual: true });
window.matchMedia = () => ({ matches: false, addListener() {}, addEventListener() {} });
window.HTMLCanvasElement.prototype.getContext = () => ({});
for (const name of Object.getOwnPropertyNames(window)) {
  if (!(name in globalThis) || name.endsWith("Event")) globalThis[name] = window[name];
}
globalThis.IntersectionObserver = class {};
require.extensions[".css"] = () => {};
// Grafana's packages require some ES modules, which Node does by itself only from 20.19.
const loadScript = require.extensions[".js"];
require.extensions[".js"] = (module, file) => {
  try {
    loadScript(module, file);
  } catch (error) {
    if (error.code !== "ERR_REQUIRE_ESM" && error.name !== "SyntaxError") throw error;
    const { code } = require("sucrase").transform(fs.readFileSync(file, "utf8"), { transforms: ["imports"] });
    module._compile(code, file);
  }
};
console.log = console.error;

const { from } = require("rxjs");
const runtime = require("@grafana/runtime");
const scenes = require("@grafana/scenes");

let unanswered = 0;

async function rowsOf(query, { scopedVars, range }) {
  const text = scenes.sceneGraph
    .interpolate(scopedVars.__sceneObject.value, query)
    .replace("$timeFilter", `time >= ${range.from.valueOf()}ms and time <= ${range.to.valueOf()}ms`)
    .replace("$__interval", "5s");
  unanswered += 1;
  const reply = await (await fetch(`${influxUrl}/query?${new URLSearchParams({ db: database, q: text })}`)).json();
  unanswered -= 1;
  const error = reply.error ?? reply.results[0].error;
  if (error && !error.startsWith("database not found")) throw new Error(`${text}: ${error}`);
  return (reply.results[0].series ?? []).flatMap((series) => series.values);
}

const source = {
  getRef: () => ({ type: "influxdb", uid: "railtwin" }),
  metricFindQuery: async (query, options) => (await rowsOf(query, options)).map((row) => ({ text: row[1] })),
};
runtime.setDataSourceSrv({ get: async () => source, getInstanceSettings: () => source.getRef() });
runtime.setRunRequest((_, request) =>
  from(rowsOf(request.targets[0].query, request).then((rows) => ({ state: "Done", series: [], request, rows }))),
);

function variableOf(model) {
  const { name, query, datasource, refresh, sort, includeAll, allValue, skipUrlSync } = model;
  return new scenes.QueryVariable({
    ...{ name, query, datasource, refresh, sort, includeAll, allValue, skipUrlSync },
    value: model.current?.value ?? "",
    text: model.current?.text ?? "",
    isMulti: model.multi,
    defaultToAll: Boolean(includeAll),
  });
}

let page;

function open({ file, address }) {
  page?.close();
  const dashboard = JSON.parse(fs.readFileSync(file, "utf8"));
  const variables = dashboard.templating.list.map(variableOf);
  const panels = dashboard.panels.map(({ title, datasource, targets }) => {
    const $data = new scenes.SceneQueryRunner({ datasource, queries: targets });
    return new scenes.SceneCanvasText({ text: title, $data });
  });
  const items = panels.map((body) => new scenes.SceneFlexItem({ body }));
  const scene = new scenes.EmbeddedScene({
    $timeRange: new scenes.SceneTimeRange(dashboard.time),
    $variables: new scenes.SceneVariableSet({ variables }),
    body: new scenes.SceneFlexLayout({ children: items }),
  });
  runtime.locationService.replace({ search: address });
  const sync = new scenes.UrlSyncManager({ updateUrlOnInit: true });
  sync.initSync(scene);
  const endings = [scene, ...variables, scene.state.body, ...items, ...panels].map((part) => part.activate());
  page = { scene, variables, panels, close: () => [sync.cleanUp(scene), ...endings.map((end) => end())] };
}

const ACTIONS = {
  open,
  refresh: () => page.scene.state.$timeRange.onRefresh(),
  pick: ({ name, value }) => page.variables.find((variable) => variable.state.name === name).changeValueTo(value),
};

// Grafana starts a query at most a few turns of the event loop after its cause.
async function settled() {
  for (let idleTurns = 0; idleTurns < 10; idleTurns = unanswered ? 0 : idleTurns + 1) {
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const request = JSON.parse(line);
    ACTIONS[request.action](request);
    await settled();
    const view = {
      address: runtime.locationService.getLocation().search,
      errors: page.variables.map(({ state }) => state.error?.message).filter(Boolean),
      offered: Object.fromEntries(page.variables.map(({ state }) => [state.name, state.options.map((o) => o.value)])),
      panels: Object.fromEntries(page.panels.map(({ state }) => [state.text, state.$data.state.data?.rows ?? null])),
    };
    process.stdout.write(`${JSON.stringify(view)}\n`);
  }
  process.exit();
})();
