#!/usr/bin/env bash
# Runs one fuzz target: a short seeded run, or KADGATE_FUZZ_SECONDS on a corpus that is kept.
set -euo pipefail

if [[ -n ${KADGATE_FUZZ_SECONDS:-} ]]; then
  corpus=$KADGATE_FUZZ_CORPUS/$(basename "$1")
  mkdir -p "$corpus"
  limit=(-max_total_time="$KADGATE_FUZZ_SECONDS")
else
  corpus=$(mktemp -d)
  trap 'rm -r "$corpus"' EXIT
  limit=(-seed=1 -runs=3000)
fi
"$1" "${limit[@]}" -max_len=8192 -timeout=60 -verbosity=0 -print_funcs=0 -print_final_stats=1 "$corpus"
