// What the generated types must allow and forbid. The type checker is the test: nothing here runs.

import type { Schemas } from "./cession.js";

export function meanCount(frequency: Schemas["Frequency"]): number {
  switch (frequency.type) {
    case "poisson":
    case "negative_binomial":
      return frequency.mean;
    case "binomial":
      return frequency.trials * frequency.probability;
    case "fixed":
      return frequency.count;
  }
}

// @ts-expect-error A Pareto has no `shape`.
export const foreign: Schemas["Severity"] = { type: "pareto", threshold: 1, alpha: 2, shape: 2 };
// @ts-expect-error A loading is needed.
export const incomplete: Schemas["Principle"] = { type: "expected_value" };
// @ts-expect-error There is no such type.
export const unknown: Schemas["Portfolio"] = { type: "collected" };

export const endless: Schemas["Layer"] = { limit: 1, reinstatements: { count: "unlimited" } };
export const asJob = (request: Schemas["PriceRequest"]): Schemas["NewJob"] => ({ route: "price", request });
export const withoutSweep: Pick<Schemas["RuinReport"], "sweep" | "best"> = {};
