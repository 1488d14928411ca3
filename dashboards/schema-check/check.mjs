// Checks the dashboard against the types that Grafana generates from its schema and publishes as @grafana/schema.
// The JSON is written out as typed TypeScript constants, so the compiler reports unknown fields, missing fields and
// values of the wrong type or outside an enumeration.
//
//   npm install && npm test

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const here = fileURLToPath(new URL(".", import.meta.url));
const text = readFileSync(join(here, "../grafana/cachescope.json"), "utf8");

// Each release, with the fields of the dashboard that only the later schema lists.
const RELEASES = { "grafana-10": ["allValue", "includeAll", "percentChangeColorMode"], "grafana-13": [] };

// For each kind of panel: its module, and the type of its custom field options.
const PANELS = {
  barchart: ["BarChart", "BarChart.FieldConfig"],
  heatmap: ["Heatmap", "Heatmap.FieldConfig"],
  stat: ["Stat", "undefined"],
  "state-timeline": ["StateTimeline", "StateTimeline.FieldConfig"],
  table: ["Table", "schema.TableFieldOptions"],
  timeseries: ["TimeSeries", "schema.GraphFieldConfig"],
};

function source(release, dashboard) {
  const plugin = (from, path) => `"${from}/dist/esm/raw/composable/${path}_types.gen"`;
  const lines = [
    `import type * as schema from "${release}";`,
    // Later releases of the package no longer have the query's type.
    `import type * as Prometheus from ${plugin("grafana-10", "prometheus/dataquery/x/PrometheusDataQuery")};`,
    // JSON has the text of an enumeration's member, which TypeScript does not take for the member itself.
    "type Json<T> = unknown extends T ? T : T extends string ? `${T}` : { [K in keyof T]: Json<T[K]> };",
  ];
  for (const [name] of Object.values(PANELS)) {
    lines.push(`import type * as ${name} from ${plugin(release, `${name.toLowerCase()}/panelcfg/x/${name}PanelCfg`)};`);
  }
  const expect = (type, value) => lines.push(`const _${lines.length}: Json<${type}> = ${JSON.stringify(value)};`);
  expect("schema.Dashboard", { ...dashboard, panels: [] });
  for (const panel of dashboard.panels) {
    expect(panel.type === "row" ? "schema.RowPanel" : "schema.Panel", panel);
    if (panel.type === "row") continue;
    const [name, custom] = PANELS[panel.type];
    expect(`${name}.Options`, panel.options);
    expect(custom, panel.fieldConfig.defaults.custom);
    for (const target of panel.targets) expect("Prometheus.PrometheusDataQuery", target);
  }
  return lines.join("\n");
}

function faults(release, dashboard) {
  const file = join(here, "node_modules", `check-${release}.ts`);
  writeFileSync(file, source(release, dashboard));
  const program = ts.createProgram([file], {
    strict: true,
    skipLibCheck: true,
    types: [],
    module: ts.ModuleKind.Preserve,
    target: ts.ScriptTarget.ES2022,
    paths: { "@grafana/schema": [join(here, "node_modules", release)] },
  });
  return ts.getPreEmitDiagnostics(program).map((fault) => ts.flattenDiagnosticMessageText(fault.messageText, "\n"));
}

for (const [release, unlisted] of Object.entries(RELEASES)) {
  const dashboard = JSON.parse(text, (key, value) => (unlisted.includes(key) ? undefined : value));
  const found = faults(release, dashboard);

  // If the types failed to load, everything would pass. Three planted mistakes show that they did load.
  dashboard.panels[0].colapsed = true;
  dashboard.panels.find((panel) => panel.type === "timeseries").options.legend.placement = "inside";
  dashboard.panels.find((panel) => panel.type === "heatmap").targets[0].format = "histogram";
  if (found.length === 0 && faults(release, dashboard).length !== 3) found.push("planted mistakes went unnoticed");

  console.log(`${release}: ${found.length === 0 ? "valid" : found.join("\n")}`);
  if (found.length > 0) process.exitCode = 1;
}
