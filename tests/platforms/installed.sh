#!/usr/bin/env bash
# Run as root, in a bare system with loopback alone, once the packages are installed there.
set -euxo pipefail

unit=/lib/systemd/system/kadgate.service
setting() { sed -n "s/^$1=//p" "$unit"; }

[[ $(kadgate auth list --json | wc -l) == 4 ]]
[[ -z $(find /etc/systemd -name kadgate.service 2>/dev/null) ]]
ldconfig -p | grep libkadgate.so.1

# What systemd would do with the unit, less its sandbox.
install -d -o "$(setting User)" -m 700 "/var/lib/$(setting StateDirectory)"
read -ra start <<<"$(setting ExecStart)"
setpriv --reuid "$(setting User)" --regid "$(setting User)" --init-groups "${start[@]}" >/tmp/record &
MAINPID=$!
for _ in {1..600}; do [[ -s /tmp/record ]] || sleep 0.1; done
read -ra reload <<<"$(setting ExecReload)"
env "${reload[@]/\$MAINPID/$MAINPID}"
kadgate ping "$(</tmp/record)"
kill "$MAINPID"
wait "$MAINPID"

apt-get purge -qq kadgate
[[ ! -e /usr/bin/kadgate && ! -e /etc/kadgate/kadgate.toml && -s /var/lib/kadgate/node.key ]]
