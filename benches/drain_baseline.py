"""Clusters a file of jobs with Drain3, one token a sheet, and prints its jobs and seconds."""

import sys
import time

from drain3 import TemplateMiner  # type: ignore[import-untyped]
from drain3.template_miner_config import TemplateMinerConfig  # type: ignore[import-untyped]


def main(path: str) -> None:
    # Its defaults: no masking, persistence or profiling.
    miner = TemplateMiner(config=TemplateMinerConfig())
    start = time.perf_counter()
    with open(path, encoding="ascii") as jobs:
        for job in jobs:
            miner.add_log_message(" ".join(job.strip()))
    print(miner.drain.get_total_cluster_size(), time.perf_counter() - start)


if __name__ == "__main__":
    main(sys.argv[1])
