import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { root, startService } from "./service.js";

test("the generated client prices a tower", async (t) => {
  const { url, key, stop } = await startService({ hasKey: true });
  t.after(stop);
  const options = { cwd: `${root}/web`, env: { ...process.env, CESSION_KEY: key }, encoding: "utf8" };
  const output = execFileSync("npm", ["run", "--silent", "example", "--", url], options);
  const prices = [...output.matchAll(/^Cat \d: (\S+) ± (\S+)$/gm)].map((match) => match.slice(1).map(Number));

  // The closed form: 1.2 × 2 claims × the integral of (2m / x)^1.5 across the layer.
  const expected = (from, to) => 1.2 * 2 * 2e6 ** 1.5 * 2 * (from ** -0.5 - to ** -0.5);
  assert.equal(prices.length, 2);
  [expected(5e6, 10e6), expected(10e6, 25e6)].forEach((value, i) => {
    assert.ok(Math.abs(prices[i][0] - value) <= prices[i][1], `${prices[i]} against ${value}`);
  });
});

test("a generated Python client has every route, and uploads, prices and quotes", async (t) => {
  const { url, key, stop } = await startService({ hasKey: true });
  t.after(stop);
  const folder = `${root}/web/python`;
  const { paths } = await (await fetch(`${url}/openapi.json`)).json();
  for (const { tags, operationId } of Object.values(paths).flatMap(Object.values))
    assert.ok(existsSync(`${folder}/cession_client/api/${tags[0]}/${operationId}.py`), operationId);

  const listing = `${root}/examples/claims.csv`;
  const options = { cwd: folder, env: { ...process.env, CESSION_KEY: key, NO_PROXY: "*" }, encoding: "utf8" };
  const output = execFileSync(`${folder}/.venv/bin/python`, ["example.py", url, listing], options);
  const figures = [...output.matchAll(/: ([\d.]+)$/gm)].map((match) => Number(match[1]));

  // The burning cost of the listing's ten years, loaded by a fifth.
  const losses = readFileSync(listing, "utf8").match(/\d+$/gm).map(Number);
  const burnt = (limit, from) =>
    0.12 * losses.reduce((sum, loss) => sum + Math.min(Math.max(loss - from, 0), limit), 0);
  const expected = [burnt(2e6, 1e6), burnt(5e6, 3e6), burnt(7e6, 1e6)];
  assert.deepEqual(figures.map(Math.round), expected.map(Math.round));
  assert.match(output, /Version 1 is a draft/);
});
