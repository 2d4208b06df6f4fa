#!/usr/bin/env python3
"""Follows jobkin's snapshots, and prints each job of a topic with its family. Needs confluent-kafka.

    consumer.py BROKERS [--jobs print-jobs] [--snapshots jobkin.snapshots] [--site NAME]

Jobs must be JSON in jobkin's own form. `jobkin schema model` describes a snapshot.
"""

import argparse
import json
import re
import sys
import unicodedata
import zlib
from collections import defaultdict
from typing import Any

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, TopicPartition

Json = dict[str, Any]
Word = tuple[str, ...]
Feature = tuple[str, Word]
KINDS = {"prefixes": "prefix", "suffixes": "suffix", "segments": "segment", "short": "short"}


class Model:
    def __init__(self, snapshot: Json) -> None:
        if snapshot.get("fold_case") or snapshot.get("symbols") == "layout":
            sys.exit("this example cannot rename media as model.fold_case and model.symbols do")
        self.k: int = snapshot["k"]
        self.aliases: dict[str, str] = snapshot.get("aliases", {})
        families: list[Json] = snapshot["families"]
        self.families = [(self.features_of(family), family) for family in families]
        # Sound families come first, the smallest first. Of the faults, the oldest comes first.
        self.families.sort(key=lambda f: ("fault" in f[1], f[1].get("lesson", len(f[0])), f[1]["id"]))

    def features_of(self, family: Json) -> set[Feature]:
        listed = {(kind, tuple(word)) for member, kind in KINDS.items() for word in family[member]}
        # A job of k-1 sheets is its own prefix and suffix, and needs no feature of its own.
        return {(kind, word) for kind, word in listed if kind != "short" or len(word) < self.k - 1}

    def sheets(self, job: Json) -> Word:
        """The job's sheets, less the repeats that cannot add a feature."""
        sheets = []
        for run in job["media"]:
            name, count = (run, 1) if isinstance(run, str) else (run["name"], run.get("count", 1))
            name = unicodedata.normalize("NFC", name.strip())
            sheets += [self.aliases.get(name, name)] * min(count, self.k)
        copies: int = min(job.get("copies", 1), self.k + 1)
        return tuple(sheets) * copies

    def family(self, job: Json) -> Json | None:
        """The job's family, or None if the job is novel."""
        sheets, k = self.sheets(job), self.k
        if len(sheets) < k - 1:
            needed = {("short", sheets)}
        else:
            needed = {("segment", sheets[at : at + k]) for at in range(len(sheets) - k + 1)}
            needed |= {("prefix", sheets[: k - 1]), ("suffix", sheets[len(sheets) - k + 1 :])}
        for features, family in self.families:
            if needed <= features and all(has(sheets, mark) for mark in family.get("marks", [])):
                return family
        return None


def has(sheets: Word, mark: Json) -> bool:
    media = tuple(mark["media"])
    rows = [sheets[at : at + len(media)] for at in range(len(sheets) - len(media) + 1)]
    return media in {"prefix": rows[:1], "suffix": rows[-1:], "segment": rows, "short": [sheets]}[mark["kind"]]


class Snapshots:
    """Keeps the newest whole snapshot of one site. That has the highest key, and need not come last."""

    def __init__(self, site: str) -> None:
        prefix = "/{}/".format(site.replace("%", "%25").replace("/", "%2F")) if site else ""
        self.key = re.compile(re.escape(prefix) + r"(\d{20})(?:/(\d+)-of-(\d+))?")
        self.parts: dict[tuple[int, int, bytes], dict[int, bytes]] = defaultdict(dict)
        self.offset = -1
        self.model: Model | None = None

    def add(self, key: bytes, value: bytes | None, checksum: bytes) -> None:
        found = self.key.fullmatch(key.decode())
        if not found or value is None or int(found[1]) <= self.offset:
            return
        offset, part, count = int(found[1]), int(found[2] or 1), int(found[3] or 1)
        # Two writers may cut one snapshot differently, and their parts must not mix.
        parts = self.parts[offset, count, checksum]
        parts[part] = value
        if len(parts) < count:
            return
        whole = b"".join(parts[number] for number in sorted(parts))
        if zlib.crc32(whole) != int(checksum, 16):
            print(f"passing over snapshot {offset}, whose checksum is wrong", file=sys.stderr)
            return
        self.offset, self.model = offset, Model(json.loads(whole))
        self.parts = defaultdict(dict, {of: own for of, own in self.parts.items() if of[0] > offset})
        print(f"using snapshot {offset}", file=sys.stderr)

    def catch_up(self, consumer: Consumer, timeout: float) -> None:
        """Reads to the end of the topic, or until nothing has come for `timeout` seconds."""
        while (record := consumer.poll(timeout)) is not None:
            if error := record.error():
                if error.code() == KafkaError._PARTITION_EOF:
                    return
                raise KafkaException(error)
            headers: Json = dict(record.headers() or [])
            self.add(record.key() or b"", record.value(), headers.get("jobkin.crc32", b"0"))


def tag(model: Model, value: bytes) -> Json:
    try:
        job = json.loads(value)
        family = model.family(job) or {}
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        return {"error": f"no job in jobkin's own form: {error!r}"}
    return {"id": job.get("id"), "family": family.get("id"), "name": family.get("name"), "fault": "fault" in family}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("brokers")
    parser.add_argument("--jobs", default="print-jobs")
    parser.add_argument("--snapshots", default="jobkin.snapshots")
    parser.add_argument("--site", default="", help="the site whose model tags the jobs")
    args = parser.parse_args()

    settings = {"bootstrap.servers": args.brokers, "group.id": f"{args.jobs}.tagger", "auto.offset.reset": "earliest"}
    follower = Consumer({**settings, "enable.partition.eof": True, "enable.auto.commit": False})
    follower.assign([TopicPartition(args.snapshots, 0, OFFSET_BEGINNING)])
    snapshots = Snapshots(args.site)
    print("waiting for a snapshot", file=sys.stderr)
    while snapshots.model is None:
        snapshots.catch_up(follower, 10)

    jobs = Consumer(settings)
    jobs.subscribe([args.jobs])
    while True:
        records = jobs.consume(500, 0.2)
        snapshots.catch_up(follower, 0)
        for record in records:
            if record.error():
                raise KafkaException(record.error())
            print(json.dumps(tag(snapshots.model, record.value() or b"")), flush=True)


if __name__ == "__main__":
    main()
