"""Holds each body to the schema `ErrorEnvelope` of an OpenAPI document, and prints which fit."""

import json
import sys
from pathlib import Path

from jsonschema import Draft202012Validator

document = json.loads(Path(sys.argv[1]).read_text())
validator = Draft202012Validator(
    document | {"$ref": "#/components/schemas/ErrorEnvelope"}
)
print(json.dumps([validator.is_valid(json.loads(body)) for body in sys.argv[2:]]))
