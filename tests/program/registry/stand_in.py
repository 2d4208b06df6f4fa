"""stand_in.py PORT FOLDER: the part of a schema registry's API that clients use, over TLS.

It prints each request. While FOLDER has a file named `status`, that is its answer to all. While
it has one named `redpanda`, it has no route for GUIDs, and forbids each id that it does not know.
Asked without a subject, it answers from another context, which has only the id 2.
"""

import json
import ssl
import sys
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlparse

LOGINS = {"Basic am9ia2luOnNlc2FtZQ==", "Bearer sesame"}
FOLDER = Path(sys.argv[2])
schemas = []
subjects = {}


def register(subject, schema):
    versions = subjects.setdefault(subject, [])
    for known in versions:
        if known["schema"] == schema["schema"]:
            return known
    numbers = {"id": len(schemas) + 1, "guid": str(uuid.uuid4()), "version": len(versions) + 1}
    schema = {**schema, **numbers, "subject": subject}
    if schema.get("schemaType") == "AVRO":
        del schema["schemaType"]
    schemas.append(schema)
    versions.append(schema)
    return schema


def find(method, path, query, body):
    match method, path:
        case "POST", ["subjects", subject, "versions"]:
            return register(subject, body)
        case "POST", ["subjects", subject]:
            candidates = [s for s in subjects.get(subject, []) if s["schema"] == body["schema"]]
        case "GET", ["subjects", subject, "versions", version]:
            candidates = [s for s in subjects.get(subject, []) if str(s["version"]) == version]
        case "GET", ["schemas", "ids", _] if "subject" not in query:
            candidates = [{"schema": '"string"'}] if path[2] == "2" else []
        case "GET", ["schemas", "ids" | "guids", wanted]:
            candidates = [s for s in schemas if wanted in (str(s["id"]), s["guid"])]
        case _:
            candidates = []
    return next(iter(candidates), None)


class Handler(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path = [unquote(part) for part in urlparse(self.path).path.split("/")[1:]]
        query = parse_qs(urlparse(self.path).query)
        is_redpanda = (FOLDER / "redpanda").exists()
        if (FOLDER / "status").exists():
            status, reply = int((FOLDER / "status").read_text()), {}
        elif self.headers.get("Authorization") not in LOGINS:
            status, reply = 401, {"error_code": 401, "message": "Unauthorized"}
        elif path == ["subjects"]:
            status, reply = 200, list(subjects)
        elif is_redpanda and path[:2] == ["schemas", "guids"]:
            status, reply = 404, {"error_code": 404, "message": "Not found"}
        elif found := find(self.command, path, query, json.loads(body or "{}")):
            status, reply = 200, found
        elif is_redpanda:
            status, reply = 403, {"error_code": 403, "message": "Forbidden"}
        else:
            status, reply = 404, {"error_code": 40403, "message": "Schema not found"}
        content = json.dumps(reply).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/vnd.schemaregistry.v1+json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = answer


server = ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler)
tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
tls.load_cert_chain(FOLDER / "broker.pem", FOLDER / "broker.key")
server.socket = tls.wrap_socket(server.socket, server_side=True)
print("listening", file=sys.stderr)
server.serve_forever()
