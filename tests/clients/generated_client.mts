// Calls the tour through the types that were generated from its document.

import type { components, paths } from "./tour.js";

declare const process: { argv: string[] };
type Schemas = components["schemas"];
type Page = paths["/apps"]["get"]["responses"][200]["content"]["application/json"];

async function call<T>(path: string, method = "GET"): Promise<T> {
  return (await fetch(process.argv[2] + path, { method })).json();
}

function isAppNotFound(error: Schemas["ErrorEnvelope"]["error"]): error is Schemas["AppNotFoundError"] {
  return error.code === "APP_NOT_FOUND";
}

const missing = (await call<Schemas["ErrorEnvelope"]>("/apps/99")).error;
if (!isAppNotFound(missing)) throw new Error(missing.code);
const id: number = missing.details.id;
// @ts-expect-error
missing.details.id satisfies string;

const ids: number[] = [];
let query = "";
for (;;) {
  const page: Page = await call(`/apps?limit=2${query}`);
  ids.push(...page.items.map((app) => app.id));
  if (!page.next_cursor) break;
  query = `&cursor=${page.next_cursor}`;
}

const later = (await call<Schemas["ErrorEnvelope"]>("/apps/1/deploy", "POST")).error;
console.log(JSON.stringify([id + 1, ids, later.code === "ALREADY_RUNNING" && later.code]));
