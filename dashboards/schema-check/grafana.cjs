// Grafana's browser code under Node.js, talking to a real Prometheus. The part of Grafana between the two is written
// in Go and is not on npm, so `server` here does its work.

const Module = require("node:module");
const { join } = require("node:path");
const { from } = require("rxjs");
const { devDependencies, unpack } = require("./package.json");

let prometheusUrl;

/** Grafana's step and `$__rate_interval`, in seconds. A query's own `interval` overrides the data source's. */
function intervals(target, request, scrapeInterval) {
  const step = request.intervalMs / 1000;
  const scrape = data.rangeUtil.intervalToSeconds(target.interval || scrapeInterval);
  return { step: target.interval ? Math.max(step, scrape) : step, rate: Math.max(step + scrape, 4 * scrape) };
}

/** One query's answer as frames: one for each series, or an empty one if there are none. */
async function server(source, target, request) {
  const { step, rate } = intervals(target, request, source.interval);
  const query = target.expr.replaceAll("$__rate_interval", `${rate}s`);
  const [start, end] = [request.range.from, request.range.to].map((time) => time.unix() - (time.unix() % step));
  const time = request.range.to.unix();
  const [path, when] = target.instant ? ["query", { time }] : ["query_range", { start, end, step }];
  const answer = await ask(`/api/v1/${path}`, "POST", { query, ...when });
  const { refId, legendFormat } = target;
  const meta = { custom: { resultType: answer.data.resultType } };
  const frames = answer.data.result.map(({ metric, value, values = [value] }) => {
    const legend = legendFormat?.replace(/{{\s*(.+?)\s*}}/g, (_, label) => metric[label] ?? "");
    const fields = [
      { name: "Time", type: "time", config: { interval: step * 1000 }, values: values.map(([time]) => time * 1000) },
      {
        name: metric.__name__ ?? "Value",
        type: "number",
        labels: metric,
        config: legend ? { displayNameFromDS: legend } : {},
        values: values.map(([, text]) => Number(text.replace("Inf", "Infinity"))),
      },
    ];
    return { refId, meta, fields, length: values.length };
  });
  return frames.length > 0 ? frames : [{ refId, meta, fields: [], length: 0 }];
}

async function ask(path, method, form) {
  const response = await fetch(prometheusUrl + path, { method, body: form && new URLSearchParams(form) });
  if (!response.ok) throw new Error(`${path} ${form?.query ?? ""}: ${await response.text()}`);
  return response.json();
}

/** What a running Grafana provides as `@grafana/runtime`. */
const runtime = {
  config: { featureToggles: {} },
  locationService: { getSearchObject: () => ({}) },
  getBackendSrv: () => ({
    fetch: (to) => from(ask(to.url.split("/resources")[1], to.method, to.data).then((data) => ({ data }))),
  }),
  DataSourceWithBackend: class {
    query(request) {
      const targets = request.targets.map((target) => this.applyTemplateVariables(target, request.scopedVars));
      const answers = Promise.all(targets.map((target) => server(this, target, request)));
      return from(answers.then((frames) => ({ data: frames.flat() })));
    }
  },
};

// The packages also import React, editors and the like, and build components from them as they load. Those imports
// get an object that absorbs anything until loading is over, and then throws if it is called: no result rests on it.
let loading = true;
function absent(name, present = {}, target = function () {}) {
  const use = () => {
    if (!loading) throw new Error(`${name} is needed but not installed`);
    return absent(name);
  };
  const get = (_, key) => {
    if (key === "prototype") return target.prototype;
    if (key === Symbol.toPrimitive) return () => String(use() && name);
    return Object.hasOwn(present, key) ? present[key] : absent(`${name}.${String(key)}`);
  };
  return new Proxy(target, { get, apply: use, construct: use });
}

let keys = 0;
const provided = {
  "@grafana/runtime": runtime,
  "@grafana/i18n": { t: (_, text) => text },
  // Only for the overlap of incremental queries, which are off.
  "date-fns": { add: (date) => new Date(date) },
  uuid: { v4: () => `${keys++}` },
};
const unpacked = (name) => require(join(__dirname, "node_modules/.unpacked", name));
const load = Module._load;
Module._load = (name, parent, ...rest) => {
  const installed = Object.keys(devDependencies).some((each) => `${name}/`.startsWith(`${each}/`));
  if (installed || /^[./]/.test(name) || !parent?.filename?.includes(".unpacked")) return load(name, parent, ...rest);
  if (name in unpack) return unpacked(name);
  // A module without a `default` would be copied key by key.
  return absent(name, provided[name], { default: null });
};
globalThis.window = new EventTarget();
globalThis.navigator ??= { languages: ["en-US"] };
globalThis.IntersectionObserver = absent("IntersectionObserver");
const data = unpacked("@grafana/data");
const prometheus = unpacked("@grafana/prometheus");
const scenes = unpacked("@grafana/scenes");
Module._load = load;
loading = false;

// A running Grafana fills these registries as it starts.
data.standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(data.standardTransformers))].map((each) => ({ id: each.id, transformation: each })),
);
data.standardFieldConfigEditorRegistry.setInit(() =>
  ["unit", "decimals", "displayName", "mappings", "links"].map((id) => {
    return { id, path: id, process: data.identityOverrideProcessor, shouldApply: (field) => field.type !== "time" };
  }),
);

/** The Prometheus data source of a Grafana with these settings. `replace` fills in the variables. */
function dataSource(url, { timeInterval, featureToggles = {} }, replace) {
  prometheusUrl = url;
  runtime.config.featureToggles = featureToggles;
  return new prometheus.PrometheusDatasource({ access: "proxy", url: "", jsonData: { timeInterval } }, { replace });
}

module.exports = { data, scenes, dataSource };
