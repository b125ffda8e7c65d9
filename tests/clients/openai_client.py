"""Fetches three models from the server at argv[1], and prints what came of each."""

import json
import sys

import openai


def fetch(client: openai.OpenAI, name: str) -> object:
    try:
        return client.models.retrieve(name).id
    except openai.APIStatusError as error:
        kind = type(error).__name__
        return [kind, error.type, error.code, error.param, error.request_id]


def main() -> None:
    direct = openai.DefaultHttpxClient(trust_env=False)
    client = openai.OpenAI(base_url=sys.argv[1], api_key="unused", http_client=direct)
    names = ["missing", "spent", "busy"]
    print(json.dumps({name: fetch(client, name) for name in names}))


main()
