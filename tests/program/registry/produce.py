"""produce.py BROKERS TOPIC REGISTRY CA_FILE: jobs as Confluent's serializers write them.

Each job is its form's name, then `body` twice. Every schema is used for two jobs.
"""

import base64
import json
import sys

from confluent_kafka import Producer
from confluent_kafka.schema_registry import (
    Schema,
    SchemaReference,
    SchemaRegistryClient,
    header_schema_id_serializer,
    topic_subject_name_strategy,
)
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import (
    descriptor_pb2,
    descriptor_pool,
    message_factory,
    text_format,
)
from google.type import money_pb2

brokers, topic, url, ca_file = sys.argv[1:]
login = {"url": url, "ssl.ca.location": ca_file, "basic.auth.user.info": "jobkin:sesame"}
registry = SchemaRegistryClient(login)
producer = Producer({"bootstrap.servers": brokers})
PREFIX = {"subject.name.strategy": topic_subject_name_strategy}
HEADER = {**PREFIX, "schema.id.serializer": header_schema_id_serializer}


def send(serializer, value):
    for _ in range(2):
        context = SerializationContext(topic, MessageField.VALUE, headers=[])
        producer.produce(topic, serializer(value, context), headers=context.headers, partition=0)


def job(form):
    return {"id": form, "media": [{"name": form, "count": 1}, {"name": "body", "count": 2}]}


def record(name, /, **fields):
    fields = [{"name": field, "type": kind} for field, kind in fields.items()]
    return json.dumps({"type": "record", "name": name, "namespace": "shop", "fields": fields})


def avro(form, settings, **fields):
    schema = Schema(record("Job", **fields), "AVRO", [SchemaReference("shop.Run", "run", 1)])
    send(AvroSerializer(registry, schema, conf=settings), {**job(form), "copies": None})


def proto_file(text):
    file = text_format.Parse(text + ' syntax: "proto3"', descriptor_pb2.FileDescriptorProto())
    return descriptor_pool.Default().AddSerializedFile(file.SerializeToString())


def protobuf(form, settings, descriptor):
    kind = message_factory.GetMessageClass(descriptor)
    send(ProtobufSerializer(kind, registry, settings), kind(**job(form)))


registry.register_schema("run", Schema(record("Run", name="string", count="long"), "AVRO"))
runs = {"type": "array", "items": "shop.Run"}
avro("avro", PREFIX, id="string", media=runs)
unions = ["null", {"type": "array", "items": ["string", "shop.Run"]}]
avro("avro-changed", PREFIX, copies=["null", "int"], media=unions, id=["null", "string"])
avro("avro-header", HEADER, media=runs, id="string")

proto_file("""name: "run.proto" message_type { name: "Run"
    field { name: "name" number: 1 type: TYPE_STRING }
    field { name: "count" number: 2 type: TYPE_INT64 } }""")
FIELDS = """field { name: "id" number: 1 type: TYPE_STRING }
    field { name: "media" number: 2 label: LABEL_REPEATED type: TYPE_MESSAGE type_name: ".Run" }"""
messages = proto_file(f"""name: "job.proto" dependency: "run.proto"
    message_type {{ name: "Job" {FIELDS} }}
    message_type {{ name: "Outer" nested_type {{ name: "Other" }}
        nested_type {{ name: "Job" {FIELDS} }} }}""").message_types_by_name
protobuf("protobuf", PREFIX, messages["Job"])
protobuf("protobuf-nested", PREFIX, messages["Outer"].nested_types_by_name["Job"])
protobuf("protobuf-header", HEADER, messages["Outer"].nested_types_by_name["Job"])

# Its imports are never registered, and a map's entry stands before it.
priced = proto_file(f"""name: "priced.proto" dependency: "run.proto"
    dependency: "{money_pb2.DESCRIPTOR.name}" dependency: "confluent/meta.proto"
    message_type {{ name: "Priced"
        field {{ name: "tags" number: 1 label: LABEL_REPEATED type_name: ".Priced.TagsEntry" }}
        nested_type {{ name: "TagsEntry" options {{ map_entry: true }}
            field {{ name: "key" number: 1 type: TYPE_STRING }}
            field {{ name: "value" number: 2 type: TYPE_STRING }} }}
        nested_type {{ name: "Job" {FIELDS}
            field {{ name: "price" number: 3 type_name: ".google.type.Money" }} }}
        nested_type {{ name: "Other" }} }}""").message_types_by_name["Priced"]
protobuf("protobuf-imports", PREFIX, priced.nested_types_by_name["Job"])

bare = AvroSerializer(registry, Schema('{"type": "bytes"}', "AVRO"), conf=PREFIX)
send(bare, json.dumps(job("bytes")).encode())
send(JSONSerializer('{"title": "Job", "type": "object"}', registry, conf=PREFIX), job("json"))

# A schema that jobkin cannot compile. Its id is printed.
edition = descriptor_pb2.FileDescriptorProto(syntax="editions", edition="EDITION_2023")
edition.message_type.add(name="Job")
text = base64.b64encode(edition.SerializeToString()).decode()
print(registry.register_schema("edition", Schema(text, "PROTOBUF")))
sys.exit(producer.flush(60))
