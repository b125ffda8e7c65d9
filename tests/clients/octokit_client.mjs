// Walks the apps of the server at argv[2] with octokit, which is installed under argv[3], and prints their ids.
import { pathToFileURL } from "node:url";

const [baseUrl, tools] = process.argv.slice(2);
const load = (path) => import(pathToFileURL(`${tools}/node_modules/@octokit/${path}`));
const { Octokit } = await load("core/dist-src/index.js");
const { paginateRest } = await load("plugin-paginate-rest/dist-bundle/index.js");

const octokit = new (Octokit.plugin(paginateRest))({ baseUrl });
const apps = await octokit.paginate("GET /v1/{owner}/apps", { owner: "a b", per_page: 2, q: "x&y" });
console.log(JSON.stringify(apps.map((app) => app.id)));
