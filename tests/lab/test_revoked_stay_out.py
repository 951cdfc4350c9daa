"""A revoked member stays out through a change of issuer and a wrong clock, or somebody is told."""

import os
import signal

import pytest

from tests.support import members, paths, web
from tests.support.cli import kadgate, run
from tests.support.gates import LISTEN, wait_for_verdict

NAMES = ["hub", "goes", "operator"]

WRONG_CLOCK = """#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <time.h>
int clock_gettime(clockid_t clock, struct timespec* time) {
  int (*real)(clockid_t, struct timespec*) = dlsym(RTLD_NEXT, "clock_gettime");
  int result = real(clock, time);
  if (clock == CLOCK_REALTIME) time->tv_sec += atol(getenv("AHEAD"));
  return result;
}"""


@pytest.fixture(autouse=True)
def in_a_folder(isolated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def clock_ahead(seconds):
    run("cc", "-shared", "-fPIC", "-o", "clock.so", "-x", "c", "-", input=WRONG_CLOCK)
    return dict(os.environ, LD_PRELOAD=os.path.abspath("clock.so"), AHEAD=str(seconds))


def address(name):
    return kadgate("auth", f"dcp:key={name}", "address").stdout.strip()


class Network:
    def __init__(self, bootnode, specs):
        self.bootnode, self.specs = bootnode, dict(zip(NAMES, specs))
        self.hub = self.start("hub")
        self.goes = self.start("goes", "--bootnodes", self.hub.first_line())
        wait_for_verdict(self.hub, "admitted", self.goes)

    def start(self, name, *flags, **options):
        gate = ("--gate", f"{self.specs[name]},{LISTEN}")
        return self.bootnode(*gate, "--datadir", f"{name}.data", *flags, *web.FLAGS, **options)

    def publish(self, notice, by="operator", status=0):
        flags = ("--gate", self.specs[by], "--bootnodes", self.hub.first_line())
        return kadgate("auth", "publish", notice, *flags, status=status)

    def check_it_is_refused(self):
        self.goes.stop()
        mark = len(self.hub.log)
        self.goes = self.start("goes", "--bootnodes", self.hub.first_line())
        assert "revoked" in wait_for_verdict(self.hub, "refused", self.goes, since=mark)

    def check_it_stays_out_after_a_reload_and_a_restart(self):
        self.hub.send_signal(signal.SIGHUP)
        self.hub.wait_for_log("reloaded the gate")
        self.check_it_is_refused()
        self.hub.stop()
        self.hub = self.start("hub")
        self.check_it_is_refused()


@pytest.fixture
def dcp(bootnode, tmp_path):
    return Network(bootnode, members.enrol("dcp", paths.KADGATE, tmp_path, NAMES))


def revocation(tmp_path, name, **options):
    done = kadgate("auth", "dcp:key=owner", "revoke", address(name), **options)
    (tmp_path / "notice").write_text(done.stdout)
    return tmp_path / "notice"


def test_a_listed_member_stays_out_when_the_owner_is_changed(bootnode, tmp_path):
    for name in "owner", "successor", *NAMES:
        kadgate("key", "new", name)
    (tmp_path / "allow").write_text("\n".join(map(address, NAMES)))
    (tmp_path / "owners").write_text(address("owner"))
    network = Network(bootnode, [f"dcp:key={name},allow=allow,owner=owners" for name in NAMES])
    network.publish(revocation(tmp_path, "goes"))
    (tmp_path / "owners").write_text(address("successor"))
    network.check_it_stays_out_after_a_reload_and_a_restart()
    network.hub.wait_for_log(f"warning: .*{address('goes')} is in allow, and is kept out only by")


def test_an_intermediates_crl_holds_while_its_certificates_chain(bootnode, tmp_path):
    new = "openssl req -x509 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256".split()
    run(*new, "-subj", "/CN=root", "-keyout", "root.key", "-out", "root.pem")
    by_root = ("-CA", "root.pem", "-CAkey", "root.key")
    run(*new, "-subj", "/CN=ca", "-keyout", "ca.key", "-out", "ca.pem", *by_root)
    root, intermediate = ((tmp_path / name).read_text() for name in ("root.pem", "ca.pem"))
    for name in NAMES:
        files = ("-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem")
        leaf = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext".split()
        run(*new, *files, *leaf, f"subjectAltName=DNS:{name}.example")
        own = (tmp_path / f"{name}.pem").read_text()
        (tmp_path / f"{name}.chain").write_text(own + intermediate)
    (tmp_path / "trusted").write_text(root + intermediate)
    specs = [f"psyc:cert={name}.chain,key={name}.key,ca=trusted,allow=*.example" for name in NAMES]
    network = Network(bootnode, specs)
    network.publish(members.revoke("psyc", paths.KADGATE, tmp_path, "goes"))
    (tmp_path / "trusted").write_text(root)
    network.check_it_stays_out_after_a_reload_and_a_restart()
    network.hub.wait_for_log("warning: psyc: notices that are no longer passed on")


def test_a_revocation_from_a_slow_clock_is_said_to_have_failed(dcp, tmp_path):
    done = dcp.publish(revocation(tmp_path, "goes", env=clock_ahead(-120)), status=1)
    assert f"{address('goes')} still passes" in done.stderr and not done.stdout
    dcp.hub.wait_for_log(f"warning: .*{address('goes')} is named in a revocation.* still passes")
    done = dcp.publish(revocation(tmp_path, "goes"))
    assert "evicted nobody" not in done.stderr
    wait_for_verdict(dcp.hub, "evicted", dcp.goes)


def test_a_revocation_that_evicts_nobody_says_so(dcp, tmp_path):
    kadgate("key", "new", "mistaken")
    assert "has evicted nobody" in dcp.publish(revocation(tmp_path, "mistaken")).stderr
    dcp.hub.wait_for_log("evict nobody")


def test_a_revocation_from_the_future_is_refused_by_the_publisher_and_by_members(dcp, tmp_path):
    notice = revocation(tmp_path, "goes", env=clock_ahead(365 * 86400))
    assert "dated in the future" in dcp.publish(notice, status=2).stderr
    # Its own clock is just close enough for a handshake, and for the notice.
    notice = revocation(tmp_path, "goes", env=clock_ahead(1000))
    flags = ("--gate", dcp.specs["operator"], "--bootnodes", dcp.hub.first_line())
    kadgate("auth", "publish", notice, *flags, env=clock_ahead(500), status=1)
    dcp.hub.wait_for_log("warning: dcp: refused notice .* dated in the future")


def test_a_stored_revocation_holds_on_a_node_whose_clock_has_gone_back(bootnode, tmp_path):
    for name in "owner", *NAMES:
        kadgate("key", "new", name)
    (tmp_path / "allow").write_text("\n".join(map(address, NAMES)))
    owner = address("owner")
    network = Network(bootnode, [f"dcp:key={name},allow=allow,owner={owner}" for name in NAMES])
    network.publish(revocation(tmp_path, "goes"))
    network.hub.stop()
    network.hub = network.start("hub", env=clock_ahead(-86400))
    network.check_it_is_refused()


@pytest.mark.parametrize("plugin", ["dcp", "psyc"])
def test_a_notice_is_not_sent_with_the_credentials_that_it_revokes(bootnode, tmp_path, plugin):
    network = Network(bootnode, members.enrol(plugin, paths.KADGATE, tmp_path, NAMES))
    notice = members.revoke(plugin, paths.KADGATE, tmp_path, "goes")
    assert "nothing was sent" in network.publish(notice, by="goes", status=2).stderr
    assert web.Site(network.hub).metrics()["kadgate_gate_notices"] == 0
