#!/bin/bash
# Builds or lints the real peers: every folder here that has a go.mod, Cargo.toml or package.json.
#
#   peers.sh build [FOLDER...]   leaves the programs of FOLDER in CACHE/kadgate/peers/FOLDER/
#   peers.sh lint [FOLDER...]    gofmt and vet, rustfmt and clippy, eslint
#   peers.sh pin FOLDER...       rewrites the lock file after a change of dependencies
#
# A FOLDER is one of those here, or a path from here such as ../clients/geth, which must be named.
# This needs the package registries, so it runs before the tests leave the network.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/kadgate/peers

fail() {
  echo "peers.sh: $*" >&2
  exit 1
}

need() {
  command -v "$1" > /dev/null || fail "the peer '$name' needs $2, and '$1' is not on PATH"
}

# The functions below run in $work, a copy of the folder $source. Its path is the same for every
# clone, so the toolchains' caches hold, and nothing is written into the checkout.

go_prepare() { need go "Go 1.25.7 or later"; }

go_build() {
  # go-ethereum falls back to a slower secp256k1 without cgo, which would flatter our benchmarks.
  export CGO_ENABLED=1
  if [[ -f main.go ]]; then go build -trimpath -buildvcs=false -o "$out/peer" .; fi
  if grep -q '^tool' go.mod; then go build -trimpath -buildvcs=false -o "$out/" tool; fi
}

go_lint() {
  [[ -z $(gofmt -l .) ]] || fail "gofmt would change, in $source: $(gofmt -l .)"
  go vet -trimpath -buildvcs=false ./...
}

go_pin() {
  go mod tidy
  cp go.mod go.sum "$source"
}

# Cargo.lock.in is Cargo.lock with a placeholder for the registry's address, which Cargo supplies.
cargo_prepare() {
  need cargo "Rust 1.88 or later"
  registry=$(cargo metadata --no-deps --format-version 1 | grep -o 'registry+[^"]*' | sed -n 1p)
  if [[ -f Cargo.lock.in ]]; then sed "s|@REGISTRY@|$registry|" Cargo.lock.in > Cargo.lock; fi
}

cargo_build() {
  cargo build --quiet --release --locked --target-dir target --bin peer
  install target/release/peer "$out/peer"
}

cargo_lint() {
  need cargo-clippy "clippy and rustfmt"
  cargo fmt --check
  cargo clippy --quiet --release --locked --target-dir target -- -D warnings
}

cargo_pin() {
  cargo update --workspace
  sed "s|$registry|@REGISTRY@|" Cargo.lock > "$source/Cargo.lock.in"
}

npm_prepare() { need npm "Node.js 20 or later"; }

npm_install() {
  local wanted
  wanted=$(cat package.json package-lock.json <(node --version) | sha256sum)
  [[ $(cat node_modules/.installed 2> /dev/null) != "$wanted" ]] || return 0
  npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
  echo "$wanted" > node_modules/.installed
}

# A package that cannot do without its install script is rebuilt by name in a "build" script.
npm_build() {
  npm_install
  npm run --silent --if-present build
  rm -f "$out/package"
  ln -s "$work" "$out/package"
  if [[ -f peer.js ]]; then
    printf '#!/bin/bash\nexec node %q "$@"\n' "$work/peer.js" > "$out/peer"
    chmod +x "$out/peer"
  fi
}

npm_lint() {
  npm_install
  [[ -x node_modules/.bin/eslint ]] || fail "add eslint to the devDependencies in $source"
  node_modules/.bin/eslint --max-warnings 0 .
}

npm_pin() {
  npm install --package-lock-only --ignore-scripts --no-audit --omit-lockfile-registry-resolved
  cp package-lock.json "$source"
}

kind_of() {
  if [[ -f $1/go.mod ]]; then
    echo go
  elif [[ -f $1/Cargo.toml ]]; then
    echo cargo
  elif [[ -f $1/package.json ]]; then
    echo npm
  fi
}

fingerprint() {
  (cd "$source" && find . "$here/peers.sh" -name node_modules -prune -o -name __pycache__ -prune \
    -o -type f -print0 | LC_ALL=C sort -z | xargs -0 cat | sha256sum)
}

copy_sources() {
  find "$work" -mindepth 1 -maxdepth 1 ! -name node_modules ! -name target -exec rm -r {} +
  tar -C "$source" --exclude=node_modules --exclude=target -c . |
    tar -C "$work" -x --touch --no-same-owner
}

visit() (
  name=${1#../}
  source=$here/$1 out=$cache/$name work=$cache/work/$name
  kind=$(kind_of "$source")
  [[ -n $kind ]] || fail "$source has no go.mod, Cargo.toml or package.json"
  mkdir -p "$out" "$work"
  exec 9> "$work.lock"
  flock 9
  stamp=$out/.built
  if [[ $action == build && $(cat "$stamp" 2> /dev/null) == "$(fingerprint)" ]]; then return; fi
  echo "peers.sh: $action $name" >&2
  # Programs in JavaScript run from $work, so other sources there outdate the build.
  [[ $(cat "$stamp" 2> /dev/null) == "$(fingerprint)" ]] || rm -f "$stamp"
  copy_sources
  cd "$work"
  "${kind}_prepare"
  "${kind}_$action"
  if [[ $action == build ]]; then fingerprint > "$stamp"; fi
)

action=${1:-}
[[ $action =~ ^(build|lint|pin)$ ]] || fail "usage: peers.sh build|lint|pin [FOLDER...]"
shift
names=("$@")
if ((${#names[@]} == 0)); then
  for folder in "$here"/*/; do
    if [[ -n $(kind_of "$folder") ]]; then names+=("$(basename "$folder")"); fi
  done
fi
for name in "${names[@]}"; do visit "$name"; done
