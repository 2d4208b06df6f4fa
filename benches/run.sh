#!/usr/bin/env bash
# Reruns every figure in docs/performance.md, or the parts named: memory, formats, repair, season,
# files, printers, growth, throughput, pieces, latency, instances, large-model, full-model,
# fleet, fleet-growth, neighbours, writes, crowd, topics.
# JOBKIN_BENCH_WORKLOAD, such as Shop, picks one stream of jobs for throughput.
# Needs Linux, Python 3, Java 17 and Maven, and the public data in the folder JOBKIN_DATA.
set -euo pipefail
: "${JOBKIN_DATA:?must name the folder of public data}"
JOBKIN_DATA=$(realpath "$JOBKIN_DATA")
cd "$(dirname "$0")/.."

venv=${XDG_CACHE_HOME:-$HOME/.cache}/jobkin/drain3
[[ -x $venv/bin/python ]] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check drain3==0.9.11

export JOBKIN_DATA JOBKIN_BENCH_PYTHON=$venv/bin/python
exec cargo bench --features unstable --bench speed -- "$@"
