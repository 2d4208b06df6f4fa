#!/usr/bin/env python3
"""Scores the alerts of made-up streams against the labels in their ids.

    score.py STREAM ALERTS [STREAM ALERTS]...

STREAM is from shops.py, and ALERTS from `jobkin replay STREAM --alerts`.
Only what comes after the first week counts. An alert is true if the job that raised it was spoiled.
New products are scored only in a stream of `shops.py --truth`.
"""

import json
import sys
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any

LEAST_SPOILED = 5  # a smaller cause is over before anybody could come
Record = dict[str, Any]


def launches(jobs: list[Record]) -> list[list[str]]:
    """The ids of each new product that began with steps of its own, and had ten sound jobs."""
    products: dict[int, list[str]] = defaultdict(list)
    seen, new = set(), []
    for job in jobs:
        names = [medium if isinstance(medium, str) else medium["name"] for medium in job["media"]]
        steps = frozenset(pairwise(["", *names, ""]))
        if job.get("product") is not None and job["id"].startswith("sound"):
            if not products[job["product"]] and job["why"] == "new-product" and steps not in seen:
                new.append(products[job["product"]])
            products[job["product"]].append(job["id"])
        seen.add(steps)
    return [ids for ids in new if len(ids) >= 10]


class Score:
    def __init__(self) -> None:
        self.sums: Counter[str] = Counter()
        self.weeks = 0.0
        self.delays: list[int] = []

    def add(self, jobs: list[Record], alerts: list[Record]) -> None:
        start = datetime.fromisoformat(jobs[0]["time"]).replace(hour=0, minute=0, second=0) + timedelta(7)
        self.weeks += (datetime.fromisoformat(jobs[-1]["time"]) - start) / timedelta(7)
        counted = [job["id"] for job in jobs if datetime.fromisoformat(job["time"]) >= start]
        is_counted = set(counted).__contains__
        causes, pages = defaultdict(list), defaultdict(list)
        for id in counted:
            causes[id.rsplit("-", 1)[0]].append(id)
        flagged: set[str] = set()
        for alert in alerts:
            flagged.update(alert["jobs"] if alert["kind"] in ("lasting", "suspect") else ())
            if is_counted(alert["raised_by"]):
                self.sums.update([alert["kind"], f"{alert.get('severity')} {alert['kind']}"])
                self.sums[f"false {alert['kind']}"] += alert["raised_by"].startswith("sound")
                if alert["kind"] == "lasting":
                    pages[alert["raised_by"].rsplit("-", 1)[0]].append(alert)
        news = {alert["raised_by"] for alert in alerts if alert["kind"].startswith("new_")}
        for ids in launches(jobs):
            if is_counted(ids[0]):
                self.sums.update(launches=1, announced=not news.isdisjoint(ids))
        for label, ids in causes.items():
            if label.startswith("fault"):
                self.sums.update(singles=len(ids), singles_flagged=len(flagged.intersection(ids)))
            elif label.startswith("incident") and len(ids) >= LEAST_SPOILED:
                self.sums.update(causes=1, causes_paged=bool(pages[label]))
                if pages[label]:
                    listed = {id for alert in pages[label] for id in alert["jobs"]}
                    self.delays.append(1 + min(ids.index(alert["raised_by"]) for alert in pages[label]))
                    self.sums.update(spoiled=len(ids), spoiled_listed=len(listed.intersection(ids)))
                    self.sums.update(listed=len(listed), few_pages=len(pages[label]) <= 2)

    def share(self, part: str, whole: str) -> float:
        return self.sums[part] / max(self.sums[whole], 1)

    def weekly(self, what: str) -> float:
        return self.sums[what] / self.weeks

    def __str__(self) -> str:
        return (
            f"{self.share('causes_paged', 'causes'):.0%} of {self.sums['causes']} causes page, "
            f"at job {median(self.delays or [0]):.0f}, {self.share('few_pages', 'causes_paged'):.0%} of them at most twice; "
            f"{self.weekly('false lasting'):.1f} false pages a week; "
            f"lists have {self.share('spoiled_listed', 'spoiled'):.0%} of the spoiled jobs, "
            f"and are {self.share('spoiled_listed', 'listed'):.0%} right; "
            f"{self.share('singles_flagged', 'singles'):.0%} of single faults are flagged, "
            f"with {self.weekly('false suspect'):.1f} false suspects a week; "
            f"{self.share('announced', 'launches'):.0%} of {self.sums['launches']} new products are announced, "
            f"among {self.weekly('new_family'):.1f} new families a week, "
            f"{self.weekly('critical new_family'):.1f} of them critical"
        )


def read(path: str) -> list[Record]:
    return [json.loads(line) for line in Path(path).open()]


def main() -> None:
    if len(sys.argv) < 3 or len(sys.argv) % 2 == 0:
        sys.exit(__doc__)
    score = Score()
    for stream, alerts in zip(sys.argv[1::2], sys.argv[2::2]):
        score.add(read(stream), read(alerts))
    print(score)


if __name__ == "__main__":
    main()
