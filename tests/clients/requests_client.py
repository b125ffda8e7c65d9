"""Walks the list at argv[1] by its link header, and prints the ids of its items."""

import sys

import requests


def main() -> None:
    session = requests.Session()
    session.trust_env = False
    response = session.get(sys.argv[1], params={"q": "x;y, <z>"})
    ids: list[int] = [item["id"] for item in response.json()]
    while "next" in response.links:
        response = session.get(response.links["next"]["url"])
        ids += [item["id"] for item in response.json()]
    print(ids)


main()
