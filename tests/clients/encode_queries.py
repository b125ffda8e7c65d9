"""Sends each set of parameters as requests encodes it, and prints the answers."""

import json
import sys
from datetime import datetime

import requests


def with_dates(params: dict[str, object]) -> dict[str, object]:
    date = datetime.fromisoformat("2026-01-01T00:00:00+02:00")
    return {name: date if value == "DATE" else value for name, value in params.items()}


session = requests.Session()
session.trust_env = False
sets = json.loads(sys.argv[2], object_hook=with_dates)
answers = [session.get(sys.argv[1], params=params).json() for params in sets]
print(json.dumps({"requests": answers}))
