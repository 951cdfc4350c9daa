#!/usr/bin/env bash
# Builds release 1 from this repository's history, once, in CACHE/kadgate/release-1.
set -euo pipefail

commit=3121951
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
folder=${XDG_CACHE_HOME:-$HOME/.cache}/kadgate/release-1

fail() {
  echo "promises: $*" >&2
  exit 1
}

mkdir -p "$folder"
exec 9>"$folder/lock"
flock 9
[[ ! -f $folder/built ]] || exit 0

grep -qs '^VERSION_CODENAME=bookworm' /etc/os-release || fail "release 1 builds only on Debian 12"
git -C "$root" cat-file -e "$commit^{commit}" ||
  fail "release 1 is commit $commit, which this clone lacks; try git fetch --unshallow"
echo "promises: building release 1" >&2
mkdir -p "$folder/source"
git -C "$root" archive "$commit" | tar -C "$folder/source" -x
cmake -S "$folder/source" -B "$folder/build" -G Ninja -DKADGATE_BUILD_TESTS=ON >/dev/null
ninja -C "$folder/build" -j "$(nproc)" kadgate_cli api_test example_{lookup,talk,topic,ping,plugin} \
  >"$folder/log" || fail "$(tail -n 30 "$folder/log")"
touch "$folder/built"
