#!/usr/bin/env bash
# The body of `./run check-platforms`.
# shellcheck disable=SC2016  # The scripts in single quotes are for the shell in the other system.
set -euo pipefail
shopt -s inherit_errexit

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/kadgate
# shellcheck source=packaging/dependencies.sh
source "$root/packaging/dependencies.sh"
# shellcheck source=packaging/bare-system.sh
source "$root/packaging/bare-system.sh"
# shellcheck source=tests/platforms/system.sh
source "$root/tests/platforms/system.sh"

usage() {
  cat <<'TEXT'
usage: ./run check-platforms [CHECK...]

Each check runs in a system from debootstrap, and needs sudo. Without a name, all are run.
  debian12, debian13   the README's two commands, as an ordinary user with sudo
  debianN-confined     the same where that user may not make namespaces
  debianN-clang        the tests, built with Clang 16 or 19
  debianN-packages     lintian; then the packages are installed in a bare system, and serve
  debian13-meets-host  each plug-in between that build and this machine's, in both directions
  arm64                unit tests and geth's suite under emulation (needs Go)
  image                the container image's user, volume, health check and stop, and Kurtosis's use of it
TEXT
}

# Prints the folder of this run's system of that release, in which ./run has built everything.
built() {
  local folder=$work/debian$1
  if [[ ! -d $folder ]]; then
    new_system "$folder" "$1" >&2
    # At the lowest priority, since other tests may be running beside it.
    enter "$folder" online user 'chrt --idle -p 0 $$ && ./run build && ./run build tests' >&2
    touch "$folder/built"
  fi
  [[ -f $folder/built ]] || { echo "the build failed in an earlier check" >&2 && exit 1; }
  echo "$folder"
}

# The commands of the README and docs/development.md. The bootnode serves on while the tests run.
readme='
  rm -f record
  ./run bootnode --datadir node >record &
  for _ in {1..600}; do [[ -s record ]] || sleep 0.1; done
  ./run ping "$(<record)"
  ./run test
  ./run ping "$(<record)"'

check_readme() {
  local system
  system=$(built "$1")
  enter "$system" offline user "unshare -rn true; $readme"
}

check_confined() {
  local system
  system=$(built "$1")
  enter "$system" confined user "if unshare -rn true 2>/dev/null; then exit 1; fi; $readme"
}

check_clang() {
  local system
  system=$(built "$1")
  enter "$system" online user 'source packaging/dependencies.sh && install_packages "clang-$llvm"'
  enter "$system" offline user '
    source packaging/dependencies.sh
    CC=clang-$llvm CXX=clang++-$llvm cmake -B build-clang -G Ninja -DKADGATE_BUILD_TESTS=ON -DKADGATE_WERROR=ON
    ninja -C build-clang -j "$(nproc)"
    ctest --test-dir build-clang -j "$(nproc)" --output-on-failure --no-tests=error'
}

check_packages() {
  local system target=$work/installed$1
  system=$(built "$1")
  # The first example of docs/installing.md, with a yes for apt's question.
  enter "$system" online user '
    echo "APT::Get::Assume-Yes true;" | sudo tee /etc/apt/apt.conf.d/yes
    eval "$(sed -n "/^...sh$/,/^...$/{/^...sh$/d;/^...$/q;p}" docs/installing.md)"
    sudo apt-get install -qq --no-install-recommends lintian >/dev/null
    lintian --fail-on error build-package/*.changes'
  new_system "$target" "$1"
  cp "$system"/home/user/kadgate/build-package/*.deb "$root/tests/platforms/installed.sh" "$target/tmp"
  enter "$target" online root 'apt-get install -qq --no-install-recommends /tmp/*.deb >/dev/null'
  enter "$target" offline root 'bash /tmp/installed.sh'
}

# launcher FILE BUILD COMMAND... writes a script that runs another system's build here.
launcher() {
  local file=$1 build=$2
  shift 2
  mkdir -p "${file%/*}"
  printf '#!/bin/bash\nKADGATE_PLUGIN_PATH=%q exec %s"$@"\n' "$build/plugins" \
    "$(printf '%q ' "$@" "$build/kadgate")" >"$file"
  chmod +x "$file"
}

pytest() { (cd "$root" && /usr/bin/python3 -B -m pytest -q "$@"); }

check_meets_host() {
  local system libraries
  system=$(built "$1")
  libraries=$system/usr/lib/$(gcc -dumpmachine)
  launcher "$work/other/kadgate" "$system/home/user/kadgate/build" \
    "$libraries"/ld-linux-*.so.? --library-path "$libraries"
  OTHER_KADGATE=$work/other/kadgate pytest tests/platforms/two_builds.py
}

check_arm64() {
  local system=$work/arm64 package packages=()
  new_system "$system" 13
  for package in "${library_packages[@]}" libgtest-dev librapidcheck-dev; do
    # These two are headers alone, and the same for every machine.
    [[ $package == libcli11-dev || $package == nlohmann* ]] || package=${package%|*}:arm64
    packages+=("$package")
  done
  enter "$system" online root "dpkg --add-architecture arm64 && apt-get update -qq &&
    apt-get install -qq --no-install-recommends g++-aarch64-linux-gnu cmake ninja-build python3 \
      pkgconf:arm64 qemu-user ${packages[*]} >/dev/null"
  enter "$system" offline user '
    CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++ PKG_CONFIG=aarch64-linux-gnu-pkgconf \
      cmake -B build -G Ninja -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
      -DKADGATE_BUILD_TESTS=ON -DKADGATE_WERROR=ON
    tests=$(ninja -C build -t targets all | grep -oE "^tests/(base|crypto|wire|dht)/[a-z/_]*_test:" | tr -d :)
    ninja -C build -j "$(nproc)" kadgate_cli $tests
    unset CI  # qemu has threads, so its guest can make no namespace. This one is offline already.
    printf "build/%s\n" $tests | xargs -P "$(nproc)" -I TEST qemu-aarch64 TEST --gtest_brief=1'
  launcher "$work/emulated/kadgate" "$system/home/user/kadgate/build" \
    "$system/usr/bin/qemu-aarch64" -L "$system"
  KADGATE_BUILD_DIR=$work/emulated pytest tests/interop/test_geth_suite.py
}

check_image() {
  "$root/run" image --buildah --tag kadgate-check
  IMAGE=kadgate-check pytest tests/platforms/image.py
}

check() {
  local release=${1:6:2}
  case $1 in
    debian1[23]) check_readme "$release" ;;
    debian13-meets-host) check_meets_host "$release" ;;
    debian1[23]-*) "check_${1#*-}" "$release" ;;
    *) "check_$1" ;;
  esac
}

all=(debian1{2,3}{,-confined,-clang,-packages} debian13-meets-host arm64 image)
[[ ${1:-} != --help ]] || { usage && exit; }
(($#)) || set -- "${all[@]}"
for name; do
  [[ " ${all[*]} " == *" $name "* ]] || { usage >&2 && exit 2; }
done

if ((EUID != 0)) || [[ -z ${PREPARED:-} ]]; then
  install_packages "${platform_packages[@]}"
  [[ $* != *meets-host* && $* != *image* ]] || "$root/run" build
  [[ $* != *image* ]] || install_packages curl nftables
  [[ $* != *arm64* ]] || "$root/tests/interop/peers.sh" build geth
  as_root env PREPARED=1 XDG_CACHE_HOME="${cache%/*}" "${BASH_SOURCE[0]}" "$@"
  exit
fi

work=$(mktemp -d /var/tmp/kadgate-platforms.XXXXXX)
trap 'rm -rf --one-file-system "$work"' EXIT
mkdir -p "$cache/systems"
failed=0
for name; do
  log=$cache/systems/$name.log began=$SECONDS
  # Not in a condition, where the shell would go on after an error.
  (check "$name") &>"$log" &
  if wait $!; then
    echo "$name: passed in $((SECONDS - began)) s; $(grep -E '[0-9%] (tests )?passed' "$log" | tail -n 1)"
  else
    tail -n 60 "$log"
    echo "$name: FAILED; the whole log is $log"
    failed=$((failed + 1))
  fi
done
echo "platforms: $(($# - failed)) passed, $failed failed"
((failed == 0))
