// A typed client. `npm run generate` writes schema.d.ts from the OpenAPI document.

import createClient from "openapi-fetch";
import type { components, paths } from "./schema.js";

export type Schemas = components["schemas"];

/** The second type keeps answers to JSON: without it each could also be a table, a chart or a workbook. */
export function connect(baseUrl: string, key?: string) {
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  return createClient<paths, `application/${string}json`>({ baseUrl, headers });
}
