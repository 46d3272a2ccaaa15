import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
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
