"""validate.py SCHEMA: holds each line of stdin against a JSON Schema, and prints how many there were."""

import json
import sys
from pathlib import Path

from jsonschema import Draft202012Validator

schema = json.loads(Path(sys.argv[1]).read_text())
Draft202012Validator.check_schema(schema)
validator = Draft202012Validator(schema)
documents = [json.loads(line) for line in sys.stdin]
for number, document in enumerate(documents, 1):
    for error in validator.iter_errors(document):
        sys.exit(f"line {number}, {error.json_path}: {error.message[:500]}")
print(len(documents))
