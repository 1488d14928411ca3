// Prints what each panel of the dashboard is given to draw. tests/export/grafana.rs judges it.
//
//   node panels.mjs http://127.0.0.1:9090 '{"seconds": 600, "variables": {"cache": "users"}}'
//
// The view is the time range that ends now (or at `to`, in Unix seconds) and the chosen `variables`. It may also have
// the data source's `timeInterval` and Grafana's `featureToggles`. Each further view gives a further line of JSON.

import { readFileSync } from "node:fs";
import { lastValueFrom } from "rxjs";
import grafana from "./grafana.cjs";

const { data, scenes, dataSource } = grafana;
const dashboard = JSON.parse(readFileSync(new URL("../grafana/cachescope.json", import.meta.url), "utf8"));
const theme = data.createTheme();
const PANEL_WIDTH = 1000;

async function show(url, view) {
  const to = (view.to ?? Math.floor(Date.now() / 1000)) * 1000;
  const raw = { from: data.dateTime(to - view.seconds * 1000), to: data.dateTime(to) };
  const range = { ...raw, raw };

  const variables = new scenes.SceneVariableSet({ variables: [] });
  const $timeRange = new scenes.SceneTimeRange({ from: raw.from.toISOString(), to: raw.to.toISOString() });
  const scene = new scenes.SceneCanvasText({ text: "", $variables: variables, $timeRange });
  const replace = (text, scoped, format) => {
    return scenes.sceneGraph.interpolate(scene, text, { ...scoped, __dashboard: { value: dashboard } }, format);
  };
  const source = dataSource(url, view, replace);

  const choices = {};
  for (const { type, name, query, multi, includeAll, allValue, current } of dashboard.templating.list) {
    const offered = type === "query" ? await source.metricFindQuery(query, { range }) : [{ text: query }];
    choices[name] = offered.map(({ text }) => text);
    const value = view.variables?.[name] ?? current?.value ?? choices[name][0] ?? "";
    const options = choices[name].map((value) => ({ value, label: value }));
    const variable = new scenes.QueryVariable({ name, isMulti: multi, includeAll, allValue, options, value });
    variables.setState({ variables: [...variables.state.variables, variable] });
  }

  const panels = {};
  for (const { id, type, targets, interval, transformations = [], fieldConfig } of dashboard.panels) {
    if (type === "row") continue;
    const step = data.rangeUtil.calculateInterval(range, PANEL_WIDTH, interval ?? source.interval);
    const answer = await lastValueFrom(source.query({ app: "dashboard", timezone: "utc", range, targets, ...step }));
    const transformed = await lastValueFrom(data.transformDataFrame(transformations, answer.data));
    const frames = data.applyFieldOverrides({ data: transformed, fieldConfig, theme, replaceVariables: replace });
    panels[id] = frames.map((frame) => frame.fields.map((field) => describe(field, frame, frames)));
  }
  return { choices, panels };
}

/** JSON has no NaN, so that is a string here, and `null` is a missing value. */
function describe(field, frame, frames) {
  const name = data.getFieldDisplayName(field, frame, frames);
  const values = Array.from(field.values, (value) => (Number.isNaN(value) ? "NaN" : (value ?? null)));
  if (field.type === "time") return { name, type: field.type, values, texts: [], links: [] };
  const texts = Array.from(field.values, (value) => data.formattedValueToString(field.display(value)));
  const links = values.flatMap((_, valueRowIndex) => field.getLinks({ valueRowIndex }).map((link) => link.href));
  return { name, type: field.type, values, texts, links };
}

const [url, ...views] = process.argv.slice(2);
for (const view of views) console.log(JSON.stringify(await show(url, JSON.parse(view))));
