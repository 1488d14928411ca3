// Fetches the packages under "unpack" in package.json without their dependencies, which are Grafana's whole user
// interface. npm leaves a directory alone if its name starts with a dot.

import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const here = fileURLToPath(new URL(".", import.meta.url));
const root = join(here, "node_modules/.unpacked");
const { unpack } = JSON.parse(readFileSync(join(here, "package.json"), "utf8"));

rmSync(root, { recursive: true, force: true });
mkdirSync(root, { recursive: true });
const wanted = Object.entries(unpack).map(([name, version]) => `${name}@${version}`);
const options = ["--json", "--silent", "--prefer-offline", "--pack-destination", root];
for (const { name, filename } of JSON.parse(execFileSync("npm", ["pack", ...options, ...wanted], { maxBuffer: 1e8 }))) {
  const [archive, directory] = [join(root, filename), join(root, name)];
  mkdirSync(directory, { recursive: true });
  execFileSync("tar", ["-xzf", archive, "-C", directory, "--strip-components=1", "--exclude=*.map", "--exclude=esm"]);
  rmSync(archive);
}
