"""`kadgate bootnode` as an operator meets it: signals, the data directory, and bad settings."""

import os
import random
import signal
import stat
import time

import pytest

from tests.support import paths
from tests.support.cli import kadgate, kadgate_json, run
from tests.support.ports import free_port
from tests.support.waiting import wait_until


def show(record):
    return kadgate_json("enr", "show", record)[0]


def found_through(record):
    done = kadgate("lookup", "--bootnodes", record, "--json", status=None)
    return done.stdout.count('"id"')


def fixed_address():
    return "--listen", f"127.0.0.1:{free_port()}"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_prints_only_its_record_and_stops_cleanly(bootnode, number):
    node = bootnode("--enr", "eth2=0xc0ffee", "--enr", "z=00")
    entries = show(node.first_line())["entries"]
    assert "c0ffee" in entries["eth2"] and entries["z"] == "00"
    assert node.stop(number) == 0
    assert len(node.output) == 1


def test_both_families_share_one_port(bootnode):
    node = bootnode("--listen", "127.0.0.1:0", "--listen", "[::1]:0")
    entries = show(node.first_line())["entries"]
    assert entries["udp"] == entries["udp6"]
    for listen in "127.0.0.1:0", "[::1]:0":
        pong = kadgate_json("ping", node.first_line(), "--listen", listen)[0]
        assert pong["observed"].startswith(listen[:-1])


def test_the_key_is_private_and_an_unchanged_record_is_identical(bootnode, tmp_path):
    args = "--datadir", tmp_path / "new" / "dir", *fixed_address()
    first = bootnode(*args)
    assert stat.S_IMODE((args[1] / "node.key").stat().st_mode) == 0o600
    first.stop()
    second = bootnode(*args)
    assert second.first_line() == first.first_line()
    second.stop()
    (args[1] / "nodes.db").unlink()
    before, after = show(first.first_line()), show(bootnode(*args, "--enr", "a=01").first_line())
    assert after["id"] == before["id"] and after["seq"] > before["seq"]


def test_a_second_process_on_one_directory_is_refused(bootnode, tmp_path):
    first = bootnode("--datadir", tmp_path)
    second = kadgate("bootnode", "--datadir", tmp_path, "--listen", "127.0.0.1:0", status=1)
    assert "in use" in second.stderr
    kadgate("ping", first.first_line())


@pytest.mark.parametrize("content", [b"", b"abcd", b"0" * 64])
def test_a_damaged_key_is_an_error_and_is_kept(tmp_path, content):
    (tmp_path / "node.key").write_bytes(content)
    done = kadgate("bootnode", "--datadir", tmp_path, "--listen", "127.0.0.1:0", status=2)
    assert "node.key" in done.stderr
    assert (tmp_path / "node.key").read_bytes() == content


def test_a_damaged_store_is_set_aside(bootnode, tmp_path):
    (tmp_path / "nodes.db").write_bytes(b"junk" * 1000)
    bootnode("--datadir", tmp_path).wait_for_log("warning: .*set aside")
    assert [path.read_bytes() for path in tmp_path.glob("*.damaged-*")] == [b"junk" * 1000]


def test_kill_9_while_it_first_starts_never_spoils_the_directory(spawn, bootnode, tmp_path):
    moments = random.Random(1)
    for attempt in range(15):
        args = "--datadir", tmp_path / str(attempt), "--listen", "127.0.0.1:0"
        victim = spawn(paths.KADGATE, "bootnode", *args)
        wait_until(args[1].exists, interval=0.0005)
        time.sleep(moments.uniform(0, 0.015))
        victim.stop(signal.SIGKILL)
        key = args[1] / "node.key"
        saved = key.read_bytes() if key.exists() else None
        assert saved or not victim.output
        node = bootnode(*args)
        assert node.stop() == 0
        assert saved in (None, key.read_bytes())
        assert not list(args[1].glob("*damaged*"))


def test_after_kill_9_it_is_itself_and_rejoins_without_bootnodes(spawn, bootnode, tmp_path):
    seed = bootnode()
    for _ in range(3):
        bootnode("--bootnodes", seed.first_line())
    wait_until(lambda: found_through(seed.first_line()) == 4)
    args = "--datadir", tmp_path, "--listen", "127.0.0.1:0"
    node = bootnode(*args, "--bootnodes", seed.first_line())
    identity = show(node.first_line())["id"]
    # Each peer's record is in the write-ahead log as soon as it is saved.
    wait_until(lambda: (tmp_path / "nodes.db-wal").read_bytes().count(b"secp256k1") >= 4)
    seed.stop()
    moments = random.Random(2)
    for _ in range(10):
        node.stop(signal.SIGKILL)
        node = spawn(paths.KADGATE, "bootnode", *args)
        time.sleep(moments.uniform(0, 0.15))
    # Its port has changed, so only its own calls can have filled its table.
    assert show(node.first_line())["id"] == identity
    wait_until(lambda: found_through(node.first_line()) == 4)
    assert not list(tmp_path.glob("*damaged*"))


FAULTS = {
    "full": "head -c 2000000 /dev/zero > {dir}/ballast 2> /dev/null",
    "read-only": "mount -o remount,ro,bind {dir}",
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_on_a_bad_disk_it_serves_warns_and_loses_nothing(spawn, bootnode, tmp_path, fault, ending):
    if run("unshare", "-rm", "mount", "-t", "tmpfs", "x", tmp_path, status=None).returncode:
        assert not paths.IN_CI, "CI needs mount namespaces"
        pytest.skip("cannot mount a small disk here")
    peer = bootnode()
    saved, disk = tmp_path / "saved", tmp_path / "disk"
    disk.mkdir()
    first = bootnode("--datadir", saved, "--bootnodes", peer.first_line())
    peer_id = bytes.fromhex(show(peer.first_line())["id"])
    wait_until(lambda: peer_id in (saved / "nodes.db-wal").read_bytes())
    first.stop(ending)

    script = (
        f"mount -t tmpfs -o size=512k x {disk} && cp {saved}/* {disk} || exit;"
        f"{FAULTS[fault].format(dir=disk)};"
        f"exec {paths.KADGATE} bootnode --datadir {disk} --listen 127.0.0.1:0"
    )
    node = spawn("unshare", "-rm", "sh", "-c", script)
    assert show(node.first_line())["id"] == show(first.first_line())["id"]
    if (fault, ending) != ("full", signal.SIGKILL):  # The log that a kill leaves has room inside.
        node.wait_for_log("warning: cannot write .*nodes.db")
    wait_until(lambda: found_through(node.first_line()) == 2)

    after = tmp_path / "after"
    after.mkdir()
    for name in os.listdir(f"/proc/{node.pid}/root{disk}"):
        (after / name).write_bytes(open(f"/proc/{node.pid}/root{disk}/{name}", "rb").read())
    assert node.stop() == 0
    again = bootnode("--datadir", after)
    wait_until(lambda: found_through(again.first_line()) == 2)


def test_sighup_rereads_the_ban_list(bootnode, tmp_path):
    bans = tmp_path / "bans"
    bans.write_bytes("\ufeff# abuse\r\n- '127.0.0.2'\r\nnonsense\r\n".encode("utf-16-le"))
    node = bootnode("--ban", bans)
    node.wait_for_log('bans:3: "nonsense"')
    ping = "ping", node.first_line(), "--listen", "127.0.0.2:0"
    kadgate(*ping, "--request-timeout", "100ms", status=1)
    kadgate("ping", node.first_line())
    bans.write_text("127.0.0.3/32\n127.9.0.0/16\n")
    node.send_signal(signal.SIGHUP)
    node.wait_for_log("banned 2 networks")
    kadgate(*ping)


def test_a_config_file_gives_flags_and_the_command_line_wins(spawn, tmp_path):
    config = tmp_path / "kadgate.toml"
    text = 'listen = "127.0.0.1:0" # any\nenr = [\n "a=01",\n "b=02",\n]\nadvertise = "127.0.0.5"\n'
    config.write_bytes((text + 'log-format = "json"\n').replace("\n", "\r\n").encode("utf-16"))
    node = spawn(paths.KADGATE, "bootnode", "--config", config, "--advertise", "127.0.0.6:7")
    entries = show(node.first_line())["entries"]
    assert [entries[key] for key in ("a", "b", "ip", "udp")] == ["01", "02", "127.0.0.6", "7"]
    node.wait_for_log(r'^\{"time":".*","level":"info","message":"node ')


@pytest.mark.parametrize(
    "text, cause",
    [
        ('\nlisen = "x"', ':2: unknown key "lisen"'),
        ("datadir = unquoted", ":1: "),
        ("[section]\na = 1", ":1: "),
        ('request-timeout = "soon"', ':1: --request-timeout: "soon"'),
        ('datadir = ["a", "b"]', ":1: --datadir"),
    ],
)
def test_a_bad_config_file_is_refused_with_its_line(tmp_path, text, cause):
    (tmp_path / "c.toml").write_text(text)
    assert "c.toml" + cause in kadgate("bootnode", "--config", tmp_path / "c.toml", status=2).stderr


@pytest.mark.parametrize(
    "args, cause",
    [
        (["--listen", "localhost"], "not an IP address and port"),
        (["--listen", "127.0.0.2:0"], "one address of each family"),
        (["--advertise", "::1"], "address family"),
        (["--advertise", "0.0.0.0"], "no peer can dial"),
        (["--enr", "a=xyz"], "is not HEX"),
        (["--enr", "a"], "KEY=HEX"),
        (["--enr", "udp=01"], "set by the node"),
        (["--enr", "a=" + "00" * 200], "300 bytes"),
        (["--protocol-id", "short"], "six bytes"),
        (["--netrestrict", "10.0.0.0/40"], "not a network"),
        (["--netrestrict", ""], "not a network"),
        (["--key", "/nonexistent"], "cannot read /nonexistent"),
        (["--bootnodes", "enode://00@127.0.0.1:1"], "its key is not 128 hex digits"),
        (["--bootnodes", "/ip4/127.0.0.1/udp/1/p2p/x"], "its peer ID is not"),
        (["--limit-requests", "1,2"], "three numbers"),
        (["--frobnicate"], "--frobnicate"),
    ],
)
def test_wrong_usage_is_exit_2_with_the_cause(args, cause):
    done = kadgate("bootnode", "--listen", "127.0.0.1:0", *args, status=2)
    assert cause in done.stderr and not done.stdout
