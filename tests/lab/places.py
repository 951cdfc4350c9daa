"""Where users run nodes. Each function builds one place, and returns the host in it.

`reached_at` is where strangers can reach a node on port 9000 of that host, or None.
"""


def public_server(lab):
    host = lab.public_host(ipv6=True)
    host.reached_at = [f"{host.ip4}:9000", f"[{host.ip6}]:9000"]
    return host


def _behind(lab, outbound="masquerade", inbound=""):
    host = lab.host_behind(lab.router(outbound, inbound))
    host.reached_at = [f"{host.router.ip4}:9000"] if inbound else None
    return host


def cloud_machine(lab):
    """A one-to-one NAT: the host does not know its public address, and every port leads to it."""
    return _behind(lab, inbound="iifname wan dnat to 192.0.2.2")


def container(lab):
    """Port 9000 is published, and the container's own packets leave from another."""
    return _behind(
        lab, "meta l4proto udp masquerade to :45056", "iifname wan udp dport 9000 dnat to 192.0.2.2"
    )


def home_router(lab):
    return _behind(lab)


def symmetric_nat(lab):
    """Each peer sees another port."""
    return _behind(lab, "masquerade fully-random")


def firewalled_server(lab):
    host = lab.public_host()
    host.nft(
        "table inet t { chain c { type filter hook input priority 0;"
        "iifname wan ct state new drop; }; }"
    )
    host.reached_at = None
    return host


def ipv6_alone(lab):
    host = lab.public_host(ipv4=False, ipv6=True)
    host.reached_at = [f"[{host.ip6}]:9000"]
    return host


def _broken(lab, family):
    """The host has both addresses and both routes, and one family's packets vanish upstream."""
    host = public_server(lab)
    lab.internet.nft(
        f"table {family} t{host.site} {{ chain c {{ type filter hook forward priority 0; "
        f"iifname site{host.site} drop; oifname site{host.site} drop; }}; }}"
    )
    del host.reached_at[family == "ip6"]
    return host


def ipv4_broken(lab):
    return _broken(lab, "ip")


def ipv6_broken(lab):
    return _broken(lab, "ip6")


def two_interfaces(lab):
    """One leads to a private network, and the other through a one-to-one NAT to the world."""
    host = cloud_machine(lab)
    host.sh(
        "ip link add inner up type veth peer name end; ip link set end up;"
        "ip addr add 198.51.100.2/24 dev inner"
    )
    return host


def small_mtu(lab):
    """A tunnel takes 576 bytes, and the host's firewall drops the ICMP that would say so."""
    host = cloud_machine(lab)
    host.router.sh("ip link set wan mtu 576")
    lab.internet.sh(f"ip link set site{host.router.site} mtu 576")
    host.nft(
        "table ip t { chain c { type filter hook input priority 0; ip protocol icmp drop; }; }"
    )
    return host


# By the name that each has in the table of docs/addresses.md.
PLACES = {
    "A public server": public_server,
    "A cloud machine with a one-to-one NAT": cloud_machine,
    "A container behind a published port": container,
    "A home router": home_router,
    "A symmetric NAT": symmetric_nat,
    "A server whose firewall lets in only replies": firewalled_server,
    "IPv6 alone": ipv6_alone,
    "IPv4 broken upstream": ipv4_broken,
    "IPv6 broken upstream": ipv6_broken,
    "Two interfaces": two_interfaces,
    "An MTU of 576": small_mtu,
}
