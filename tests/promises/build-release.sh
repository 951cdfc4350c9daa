#!/usr/bin/env bash
# Builds each release of releases.txt from this repository's history, once, in
# CACHE/kadgate/release-NUMBER. The file `built` there names the commit.
# usage: build-release.sh [NUMBER...]
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/kadgate

fail() {
  echo "promises: $*" >&2
  exit 1
}

# Without optimisation, which takes less time and changes neither the ABI nor a format.
compile() {
  local folder=$1 example targets=(kadgate_cli api_test example_plugin)
  local settings=(-DKADGATE_BUILD_TESTS=ON -DCMAKE_BUILD_TYPE=None)
  for example in "$folder"/source/examples/*.{c,cc}; do
    example=${example##*/}
    targets+=("example_${example%.*}")
  done
  cmake -S "$folder/source" -B "$folder/source/build" -G Ninja "${settings[@]}" &&
    ninja -C "$folder/source/build" -j "$(nproc)" "${targets[@]}"
}

# In a subshell, whose end lets go of the lock.
build() (
  number=$1 commit=$2 folder=$cache/release-$1
  mkdir -p "$folder"
  exec 9>"$folder/lock"
  flock 9
  [[ $(cat "$folder/built" 2>/dev/null) != "$commit" ]] || exit 0

  grep -qs '^VERSION_CODENAME=bookworm' /etc/os-release ||
    fail "the releases are built only on Debian 12"
  git -C "$root" cat-file -e "$commit^{commit}" ||
    fail "release $number is commit $commit, which this clone lacks; try git fetch --unshallow"
  echo "promises: building release $number" >&2
  rm -rf "$folder/built" "$folder/source" "$folder/build"
  mkdir "$folder/source"
  git -C "$root" archive "$commit" | tar -C "$folder/source" -x
  compile "$folder" >"$folder/log" 2>&1 || fail "$(tail -n 30 "$folder/log")"
  ln -s source/build "$folder/build"
  echo "$commit" >"$folder/built"
)

while read -r -u 3 number commit; do
  if [[ $# == 0 || " $* " == *" $number "* ]]; then build "$number" "$commit"; fi
done 3< <(grep '^[0-9]' "$root/tests/promises/releases.txt")
