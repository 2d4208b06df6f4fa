#!/usr/bin/env bash
# Times the README's two commands in a new clone of each commit named, and compares with the first.
set -euo pipefail
cd "$(dirname "$0")/.."
project=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset CARGO_TARGET_DIR

first=
for commit in "${@:-HEAD}"; do
  git clone --quiet "$project" "$scratch/clone"
  cd "$scratch/clone"
  git checkout --quiet "$commit"
  # Downloads would time the network.
  cargo fetch --quiet --locked
  total=0
  while read -r -u 3 command; do
    SECONDS=0
    bash -c "$command" >"$scratch/log" 2>&1 || { cat "$scratch/log"; exit 1; }
    echo "$commit: $SECONDS s for $command"
    total=$((total + SECONDS))
  done 3< <(grep -m 2 '^cargo ' README.md | sed 's/ *#.*//')
  echo "$commit: $total s in all, $((100 * total / ${first:=$total}))% of the first"
  cd "$project"
  rm -rf "$scratch/clone"
done
