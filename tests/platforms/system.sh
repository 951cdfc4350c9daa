# shellcheck shell=bash
# A throwaway Debian that has an ordinary user with sudo, and that user's copy of the checkout.
# To be sourced, as root, with $root and $cache set.
# shellcheck disable=SC2154

# new_system FOLDER 12|13
new_system() {
  local folder=$1 release=$2 bare
  bare=$(bare_system "$release")
  rm -rf --one-file-system "$folder"
  cp -a "$bare" "$folder"
  cp /etc/hosts /etc/resolv.conf "$folder/etc/"
  echo force-unsafe-io >"$folder/etc/dpkg/dpkg.cfg.d/unsafe-io"
  echo 'Binary::apt::APT::Keep-Downloaded-Packages "true";' >"$folder/etc/apt/apt.conf.d/keep"
  echo "$release" >"$folder/release"
  # ccache only makes the next run quicker.
  enter "$folder" online root 'apt-get update -qq &&
    apt-get install -qq --no-install-recommends sudo ccache >/dev/null &&
    useradd --uid 1000 --no-create-home --shell /bin/bash user &&
    echo "user ALL=(ALL) NOPASSWD: ALL" >/etc/sudoers.d/user'
  mkdir -p "$folder/home/user/kadgate"
  git -C "$root" ls-files -z --cached --others --exclude-standard |
    tar -C "$root" --null --ignore-failed-read -T - -c | tar -C "$folder/home/user/kadgate" -x
  [[ ! -d $root/../shared ]] || cp -rL "$root/../shared" "$folder/home/user/"
  chown -R 1000:1000 "$folder/home/user"
}

# enter FOLDER MODE root|user SCRIPT runs a script, and ends whatever it leaves running. MODE is:
#   online     the host's network, for installing packages
#   offline    loopback alone
#   confined   loopback alone, and no right to make namespaces, which the kernel denies in a chroot
enter() {
  local folder=$1 mode=$2 user=$3 script=$4 isolate=(--net) kept
  [[ $mode != online ]] || isolate=()
  kept=$cache/systems/kept-$(<"$folder/release")
  mkdir -p "$kept/apt/partial" "$kept/user" "$folder/home/user/.cache"
  chown 1000:1000 "$kept/user"
  # The tests take CI to mean that nothing may be skipped.
  local variables=(PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 DEBIAN_FRONTEND=noninteractive)
  [[ $mode == confined || ! -d $folder/home/user/shared ]] || variables+=(CI=true)
  local become=(env -i -C / HOME=/root)
  [[ $user == root ]] || become=(
    setpriv --reuid 1000 --regid 1000 --init-groups env -i -C /home/user/kadgate HOME=/home/user
  )
  unshare --mount --pid --fork --kill-child "${isolate[@]}" \
    bash -euc "$(declare -f move_in); move_in \"\$@\"" - "$folder" "$kept" "$mode" \
    "${become[@]}" "${variables[@]}" bash -euo pipefail -c "$script" </dev/null
}

move_in() {
  local folder=$1 kept=$2 mode=$3
  shift 3
  [[ $mode == online ]] || ip link set lo up
  mount --bind "$folder" "$folder"
  cd "$folder" || exit
  mount -t proc proc proc
  mount --rbind /dev dev
  mount --rbind /sys sys
  mount --bind "$kept/apt" var/cache/apt/archives
  mount --bind "$kept/user" home/user/.cache
  [[ $mode != confined ]] || exec chroot . "$@"
  pivot_root . mnt
  hash -r
  umount --lazy /mnt
  exec "$@"
}
