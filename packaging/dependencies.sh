# shellcheck shell=bash disable=SC2034
# The Debian packages that each of ./run's tasks needs, and how they are installed. To be sourced.

# "A|B" is met by either, and the first that the system offers is installed.
library_packages=(
  libsecp256k1-dev libssl-dev libuv1-dev libabsl-dev libsqlite3-dev libc-ares-dev libngtcp2-dev
  libngtcp2-crypto-gnutls-dev libgnutls28-dev libwslay-dev 'libllhttp-dev|libhttp-parser-dev'
  nlohmann-json3-dev libcli11-dev libtomlplusplus-dev libyaml-cpp-dev libminiupnpc-dev libnatpmp-dev
  libmaxminddb-dev
)
build_packages=(g++ cmake ninja-build pkg-config "${library_packages[@]}")
test_packages=(libgtest-dev librapidcheck-dev python3-pytest python3-pytest-xdist openssl dnsmasq-base curl)
interop_packages=(erlang-base ngtcp2-client libmaxmind-db-writer-perl chromium-driver libfaketime)
lab_packages=(iproute2 nftables conntrack miniupnpd-nftables)
promise_packages=(iproute2 nftables python3-cryptography libmaxmind-db-writer-perl)
platform_packages=(debootstrap git iproute2 python3-pytest)
package_packages=(debhelper dpkg-dev build-essential fakeroot git)
bench_packages=(libbenchmark-dev)

# Debian 13 no longer has LLVM 16.
llvm=19
if grep -qs '^VERSION_CODENAME=bookworm' /etc/os-release; then llvm=16; fi
lint_packages=(clang-format "clang-$llvm" "clang-tidy-$llvm" shellcheck flake8 mypy git)
sanitize_packages=("clang-$llvm" "libclang-rt-$llvm-dev" "llvm-$llvm")

name_libraries() {
  cat >&2 <<'TEXT'
run: packages are installed for you on Debian 12 and 13. Here, install these with their headers:
  to build      GCC 12 or Clang 16 or later, CMake 3.25, Ninja, pkg-config
  the core      abseil, c-ares, libsecp256k1 (with ECDH and recovery), libuv, OpenSSL 3, SQLite
  port mapping  miniupnpc, libnatpmp
  the program   CLI11, nlohmann-json, toml++, yaml-cpp, libmaxminddb, and llhttp or http-parser
  the plug-ins  ngtcp2 with its GnuTLS helper, GnuTLS, wslay
  the tests     GoogleTest, RapidCheck, pytest, dnsmasq, curl, the openssl program
TEXT
}

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    echo "run: there is no sudo here; as root, run: $*" >&2
    exit 1
  fi
}

first_on_offer() {
  local name
  for name in ${1//|/ }; do
    if [[ $1 != *'|'* || -n $(apt-cache madison "$name") ]]; then break; fi
  done
  echo "$name"
}

install_packages() {
  command -v dpkg-query >/dev/null && command -v apt-get >/dev/null || return 0
  local present package missing=() chosen=()
  present=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n')
  for package; do
    grep -qxE "installed (${package//+/\\+})" <<<"$present" || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID == 0)) || command -v sudo >/dev/null; then
    # One source that is down need not be the one that has these.
    as_root apt-get update -qq >&2 </dev/null || true
  fi
  for package in "${missing[@]}"; do chosen+=("$(first_on_offer "$package")"); done
  echo "run: installing ${chosen[*]}" >&2
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${chosen[@]}" >&2 </dev/null && return
  grep -qs '^ID=debian' /etc/os-release || name_libraries
  exit 1
}
