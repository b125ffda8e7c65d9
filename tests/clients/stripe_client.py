"""Walks the customers of the server at argv[1] both ways, and prints their ids."""

import json
import os
import sys

import stripe


def main() -> None:
    os.environ["NO_PROXY"] = "127.0.0.1"
    stripe.enable_telemetry = False
    client = stripe.StripeClient("unused", base_addresses={"api": sys.argv[1]})

    def walk(**params: str) -> list[str]:
        first = client.v1.customers.list({"limit": 2, **params})
        return [customer.id for customer in first.auto_paging_iter()]

    seen: list[object] = [walk(), walk(ending_before="cus_5")]
    try:
        walk(starting_after="nobody")
    except stripe.InvalidRequestError as error:
        seen.append(error.param)
    print(json.dumps(seen))


main()
