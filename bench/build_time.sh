#!/usr/bin/env bash
# Times a first build of the program and its plug-ins, and rebuilds after an edit to one file.
#
#   bench/build_time.sh COMMIT...     such as: bench/build_time.sh 3121951 HEAD
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
TIMEFORMAT='%1R s, with %1U s of user and %1S s of system time'
exec 2>&1

build() { ninja -C "$1/build" -j "$(nproc)" kadgate_cli >/dev/null; }

for commit; do
  folder=$(mktemp -d -p "$work")
  git -C "$root" archive "$commit" | tar -C "$folder" -x
  printf '%s, first build: ' "$commit"
  time {
    cmake -S "$folder" -B "$folder/build" -G Ninja >/dev/null
    build "$folder"
  }
  for file in dht/lookup/lookup.cc auth_plugins/psyc/circuit.cc tools/bootnode.cc; do
    echo >>"$folder/$file"
    printf '%s, %s: ' "$commit" "$file"
    time build "$folder"
  done
done
