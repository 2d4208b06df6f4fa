"""Clusters a file of jobs, in JSON or letters, with Drain3, and prints its jobs and seconds."""

import json
import sys
import time

from drain3 import TemplateMiner  # type: ignore[import-untyped]
from drain3.template_miner_config import TemplateMinerConfig  # type: ignore[import-untyped]

# Longer runs would only slow it down: to jobkin at k = 3 they are all alike.
LONGEST_RUN = 3


def tokens(record: str) -> str:
    """One for each sheet."""
    if not record.startswith("{"):
        return " ".join(record.strip())
    sheets: list[str] = []
    for run in json.loads(record)["media"]:
        if isinstance(run, str):
            sheets.append(run)
        else:
            sheets += [run["name"]] * min(run["count"], LONGEST_RUN)
    return " ".join(sheets)


def main(path: str) -> None:
    # Its defaults: no masking, persistence or profiling.
    miner = TemplateMiner(config=TemplateMinerConfig())
    start = time.perf_counter()
    with open(path, encoding="ascii") as records:
        for record in records:
            miner.add_log_message(tokens(record))
    print(miner.drain.get_total_cluster_size(), time.perf_counter() - start)


if __name__ == "__main__":
    main(sys.argv[1])
