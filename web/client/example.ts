// Prices a tower. Run it with `npm run example -- http://127.0.0.1:8080`.

import { type Schemas, connect } from "./cession.js";

const cession = connect(process.argv[2] ?? "http://127.0.0.1:8080", process.env.CESSION_KEY);

const request: Schemas["PriceRequest"] = {
  portfolio: {
    type: "collective",
    frequency: { type: "poisson", mean: 2 },
    severity: { type: "pareto", threshold: 2e6, alpha: 1.5 },
  },
  layers: [
    { name: "Cat 1", limit: 5e6, attachment: 5e6 },
    { name: "Cat 2", limit: 15e6, attachment: 10e6 },
  ],
  principle: { type: "expected_value", loading: 0.2 },
};

const { data, error } = await cession.POST("/price", { body: request });
if (error) throw new Error(error.detail);
for (const layer of data.layers) console.log(`${layer.name}: ${layer.premium} ± ${layer.premium_error}`);
