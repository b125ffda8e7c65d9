"""Calls the tour at argv[1] through the package `tour`, which was generated from its document."""

import json
import os
import sys

from tour import Client
from tour.api.default import deploy, get_app, list_apps


def main() -> None:
    os.environ["NO_PROXY"] = "127.0.0.1"
    client = Client(base_url=sys.argv[1])
    missing = get_app.sync(99, client=client).error

    page = list_apps.sync(client=client, limit=2)
    ids: list[int] = [app.id for app in page.items]
    while page.next_cursor:
        page = list_apps.sync(client=client, limit=2, cursor=page.next_cursor)
        ids += [app.id for app in page.items]

    later = deploy.sync(1, client=client, idempotency_key="k").error
    print(json.dumps([missing.details.id + 1, ids, later.code]))


main()
