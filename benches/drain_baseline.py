"""Clusters a file of jobs with Drain3, one token a sheet, and prints its jobs and seconds."""

import sys
import time

from drain3.drain import Drain  # type: ignore[import-untyped]


def main(path: str) -> None:
    # The bare algorithm: no masking, persistence or profiling.
    drain = Drain()
    start = time.perf_counter()
    with open(path, encoding="ascii") as jobs:
        for job in jobs:
            drain.add_log_message(" ".join(job.strip()))
    print(sum(cluster.size for cluster in drain.clusters), time.perf_counter() - start)


if __name__ == "__main__":
    main(sys.argv[1])
