"""--identify between public addresses, where clients limit the calls from one IP."""

from tests.support import names
from tests.support.monitors import Monitor
from tests.support.waiting import wait_until

# It hangs up at once, as a full reth does.
FULL = """
import socket
server = socket.create_server(("", 30303))
print("ready", flush=True)
while True:
    server.accept()[0].close()
    print("call", flush=True)
"""


def test_the_monitor_leaves_a_public_port_free_for_a_client_at_our_ip(lab, cleanup, tmp_path):
    theirs, ours = lab.public_host(), lab.public_host()
    server = theirs.spawn("python3", "-c", FULL)
    server.first_line()
    node = theirs.bootnode("--enr", "tcp=int:30303", "--enr", names.ETH)
    flags = ("--bootnodes", node.record, "--identify")
    watch = cleanup.enter_context(Monitor(tmp_path / "a.sqlite", *flags, enter=ours.enter))
    wait_until(lambda: "call" in server.output, "a call")
    watch.wait_for_crawls(6)
    assert server.output == ["ready", "call"]
