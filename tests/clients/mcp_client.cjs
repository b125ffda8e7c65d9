// Makes the calls in the second argument on the MCP server in the first, and prints the results.

const { Client } = require("@modelcontextprotocol/sdk/client/index.js");
const { StdioClientTransport } = require("@modelcontextprotocol/sdk/client/stdio.js");

async function main() {
  const client = new Client({ name: "test", version: "1" });
  await client.connect(new StdioClientTransport({ command: process.argv[2] }));
  // Once it has listed the tools, the client holds results to their output schemas.
  const results = [await client.listTools()];
  let cursor;
  for (const [name, args] of JSON.parse(process.argv[3])) {
    if (args.cursor === "NEXT") args.cursor = cursor;
    results.push(await client.callTool({ name, arguments: args }));
    cursor = results.at(-1).structuredContent?.next_cursor ?? cursor;
  }
  await client.close();
  console.log(JSON.stringify(results));
}

main();
