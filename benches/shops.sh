#!/usr/bin/env bash
# shops.sh [SEED…]: the alerts on 60 days of each made-up shop of scripts/shops.py, by default with seeds 1 to 6.
# JOBKIN names the program; unset, it is built. The shop `real` needs printjobs.txt in the folder JOBKIN_DATA.
# Settings come from the environment, such as JOBKIN_MODEL__ANNOUNCE_AFTER_JOBS=3.
set -euo pipefail
data=$(realpath -m "${JOBKIN_DATA:-$(dirname "$0")/../../shared/data}")/printjobs.txt
cd "$(dirname "$0")/.."
if [[ -z ${JOBKIN:-} ]]; then
  cargo build --quiet --release --no-default-features
  JOBKIN=${CARGO_TARGET_DIR:-target}/release/jobkin
fi
seeds=("$@")
((${#seeds[@]})) || seeds=(1 2 3 4 5 6)
shops=(mailroom books quickprint inplant)
if [[ -f $data ]]; then
  shops+=(real)
else
  echo "There is no $data, so the shop real is left out." >&2
fi
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

all=()
for shop in "${shops[@]}"; do
  files=()
  for seed in "${seeds[@]}"; do
    jobs=$scratch/$shop-$seed.jsonl
    python3 scripts/shops.py "$shop" --seed "$seed" --truth --data "$data" >"$jobs"
    "$JOBKIN" replay "$jobs" --alerts >"$jobs.alerts" 2>"$scratch/log" || { cat "$scratch/log"; exit 1; }
    files+=("$jobs" "$jobs.alerts")
  done
  echo "$shop: $(python3 scripts/score.py "${files[@]}")"
  all+=("${files[@]}")
done
echo "all: $(python3 scripts/score.py "${all[@]}")"
