# shellcheck shell=bash
# A bare Debian from debootstrap, for images and for tests. To be sourced, as root.

# bare_system 12|13 prints the folder of a system, which is made once. Copy it before changing it.
bare_system() {
  local suites=([12]=bookworm [13]=trixie)
  local folder=${XDG_CACHE_HOME:-$HOME/.cache}/kadgate/systems/bare-$1
  if [[ ! -d $folder ]]; then
    rm -rf "$folder.new"
    mkdir -p "$folder.new"
    # In a mount namespace, so that an interruption leaves nothing mounted.
    unshare --mount debootstrap --variant=minbase "${suites[$1]}" "$folder.new" >"$folder.log" 2>&1 || {
      tail "$folder.log" >&2
      return 1
    }
    rm -f "$folder.new"/var/cache/apt/archives/*.deb "$folder.new"/var/lib/apt/lists/*_*
    mv "$folder.new" "$folder"
  fi
  echo "$folder"
}
