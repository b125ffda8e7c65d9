"""Makes the calls in argv[2] on the MCP server argv[1], and prints the results."""

import asyncio
import json
import sys

from mcp import Client, StdioServerParameters


async def main() -> None:
    async with Client(StdioServerParameters(command=sys.argv[1])) as client:
        results = [await client.list_tools()]
        cursor = None
        for name, arguments in json.loads(sys.argv[2]):
            if arguments.get("cursor") == "NEXT":
                arguments["cursor"] = cursor
            results.append(await client.call_tool(name, arguments))
            cursor = (results[-1].structured_content or {}).get("next_cursor", cursor)
    options = {"mode": "json", "by_alias": True, "exclude_none": True}
    print(json.dumps([result.model_dump(**options) for result in results]))


asyncio.run(main())
