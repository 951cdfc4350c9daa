"""Prometheus's own checker reads our metrics."""

from tests.support import web
from tests.support.cli import run
from tests.support.waiting import wait_until


def test_promtool_accepts_every_metric(isolated, bootnode, tmp_path):
    cookie = tmp_path / "cookie"
    cookie.write_text("secret")
    cookie.chmod(0o600)
    gate = ("--gate", f"erlang:cookie-file={cookie},listen=127.0.0.1:0")
    node = bootnode(*web.FLAGS, *gate)
    site = web.Site(node)
    bootnode("--bootnodes", node.first_line(), *gate)
    bootnode("--bootnodes", node.first_line())
    for name in "kadgate_bucket_peers{", "kadgate_gate_refusals_total{":
        wait_until(lambda: name in site.text("/metrics"), name)

    text = site.text("/metrics")
    checked = run("promtool", "check", "metrics", input=text)
    assert checked.stdout + checked.stderr == ""
    spoiled = run("promtool", "check", "metrics", input=text.replace("_total", ""), status=None)
    assert spoiled.returncode != 0
