import assert from "node:assert";
import { readFileSync } from "node:fs";

let now = 5000;
const host = { milliseconds: () => now, wait: (time) => (now += time) };
const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), { host });
// Fifty keys are loaded, expire, and are loaded again.
assert.equal(instance.exports.run(), 100);
