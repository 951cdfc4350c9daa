"""`kadgate crawl` on real sockets."""

import contextlib
import html
import json
import os
import pty
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from tests.support import cli, paths
from tests.support.crawls import read_crawl, start_devnet
from tests.support.process import Process
from tests.support.waiting import wait_until

FORMATS = ["nodes.json", "nodes.ndjson", "nodes.csv"]
MARKUP = "</script><img src=x onerror=document.title=1>"
QUICK = ("--request-timeout", "200ms")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def devnet(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        folder = tmp_path_factory.mktemp("devnet")
        yield start_devnet(lambda *command: stack.enter_context(Process(*command)), 40, folder)


def first(nodes):
    return next(iter(nodes.values()))


def crawl(name, *flags, **options):
    (summary,) = cli.kadgate_json("crawl", name, *flags, **options)
    return summary


def node_id(record):
    return cli.kadgate_json("enr", "show", record)[0]["id"]


def client(name):
    return "--enr", "client=" + name.encode().hex()


@pytest.mark.parametrize("name", FORMATS)
def test_finds_every_node_and_a_later_run_needs_only_the_file(devnet, name):
    summary = crawl(name, "--bootnodes", first(devnet))
    assert (summary["answered"], summary["coverage"], summary["finished"]) == (40, 1, True)
    assert {key: row["record"] for key, row in read_crawl(Path(name)).items()} == devnet

    os.chmod(name, 0o640)
    assert crawl(name)["answered"] == 40
    assert {int(row["score"]) for row in read_crawl(Path(name)).values()} == {2}
    assert os.listdir() == [name] and os.stat(name).st_mode & 0o777 == 0o640

    # Other commands take it as a list of records.
    assert {node["id"] for node in cli.kadgate_json("enr", "show", name)} == devnet.keys()
    assert "warning" not in cli.kadgate("lookup", "--bootnodes", name).stderr


def test_saves_round_trips_and_on_request_neighbours(devnet):
    crawl("nodes.ndjson", "--bootnodes", first(devnet), "--neighbours")
    rows = read_crawl(Path("nodes.ndjson"))
    assert rows.keys() == devnet.keys()
    for key, row in rows.items():
        assert row["answered"] and row["complete"] and row["rtt_ms"] > 0
        assert set() < set(row["neighbours"]) <= devnet.keys() - {key}


def test_a_silent_node_loses_half_its_score_and_leaves_nodes_json_at_zero(bootnode):
    nodes = [bootnode() for _ in range(3)]
    records = [node.first_line() for node in nodes]
    live, tried, new = map(node_id, records)
    old = {"firstResponse": "2020-01-02T03:04:05Z", "lastResponse": "2021-01-02T03:04:05.5Z"}
    entries = {node_id(r): {"record": r, "score": s, **old} for r, s in zip(records, [9, 9, 1])}
    Path("nodes.json").write_text(json.dumps(entries))
    nodes[1].stop()
    nodes[2].stop()
    crawl("nodes.json", *QUICK)
    after = read_crawl(Path("nodes.json"))
    assert {key: entry["score"] for key, entry in after.items()} == {live: 10, tried: 4}
    assert after[live]["firstResponse"] == old["firstResponse"]
    assert after[live]["lastResponse"] == after[live]["lastCheck"] > old["lastResponse"]
    assert after[tried]["lastResponse"] == old["lastResponse"] < after[tried]["lastCheck"]

    crawl("all.csv", "--bootnodes", ",".join(records), *QUICK)
    states = {key: row["status"] for key, row in read_crawl(Path("all.csv")).items()}
    assert states == {live: "answered", tried: "silent", new: "silent"}


def test_no_answer_is_a_failure_that_costs_no_node_its_score(bootnode):
    node = bootnode()
    crawl("nodes.json", "--bootnodes", node.first_line())
    before = Path("nodes.json").read_bytes()
    node.stop()
    assert "no answer" in cli.kadgate("crawl", "nodes.json", *QUICK, status=1).stderr
    assert Path("nodes.json").read_bytes() == before


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_that_does_not_parse_is_left_untouched(devnet, name):
    Path(name).write_text('{"half": ')
    done = cli.kadgate("crawl", name, "--bootnodes", first(devnet), status=2)
    assert name in done.stderr and Path(name).read_text() == '{"half": '


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["nodes.txt"], ".json, .ndjson or .csv"),
        (["nodes.json"], "no node to start from"),
        (["absent/nodes.json"], "cannot write absent/nodes.json"),
        (["nodes.json", "--report", "absent/a.html"], "cannot write absent/a.html"),
        (["nodes.json", "--report", "nodes.json"], "named like a crawl file"),
        (["nodes.json", "--neighbours"], "no place for them"),
        (["nodes.json", "--filter", "ip=home"], "--filter"),
        (["nodes.json", "--rate", "0"], "--rate"),
    ],
)
def test_wrong_usage_names_the_cause(arguments, cause):
    assert cause in cli.kadgate("crawl", *arguments, status=2).stderr
    assert not os.listdir()


def test_saves_while_it_runs_and_on_ctrl_c_and_resumes(devnet, spawn):
    path = Path("nodes.ndjson")
    slow = spawn(paths.KADGATE, "crawl", path, "--bootnodes", first(devnet), "--rate", 2)
    wait_until(path.exists, "a periodic save")
    path.unlink()
    assert slow.stop(signal.SIGINT) == 0
    slow.wait_for_log(r"found \d+, answered \d+, queued \d+, \d+ packets/s$")
    slow.wait_for_output("stopped early")
    assert {row["status"] for row in read_crawl(path).values()} == {"answered", "pending"}
    assert crawl(path)["answered"] == 40


def test_timeout_ends_it_early(devnet):
    summary = crawl("nodes.csv", "--bootnodes", first(devnet), "--rate", 5, "--timeout", "2s")
    assert not summary["finished"] and 0 < summary["coverage"] < 0.5


def test_redraws_one_line_on_a_terminal(devnet):
    screen, terminal = pty.openpty()
    command = [paths.KADGATE, "crawl", "n.csv", "--bootnodes", first(devnet), "--rate", "20"]
    subprocess.run([*command, "--timeout", "2s"], stderr=terminal, check=True, timeout=60)
    shown = os.read(screen, 65536).decode()
    os.close(screen)
    os.close(terminal)
    assert re.search(r"\r\x1b\[K\d+ s: found \d+", shown) and "\n" not in shown


def test_a_filter_picks_what_is_added_and_netrestrict_what_is_dialled(bootnode):
    entry = bootnode().first_line()
    near = bootnode("--bootnodes", entry, *client("Teku")).first_line()
    far = bootnode("--bootnodes", entry, "--listen", "127.0.0.2:0").first_line()
    wait_until(lambda: crawl("all.csv", "--bootnodes", entry)["answered"] == 3, "three nodes")

    crawl("teku.json", "--bootnodes", entry, "--filter", "client=teku")
    assert read_crawl(Path("teku.json")).keys() == {node_id(near)}
    assert crawl("all.csv", "--filter", "client=teku")["saved"] == 3
    crawl("near.csv", "--bootnodes", entry, "--netrestrict", "127.0.0.1/32")
    assert read_crawl(Path("near.csv"))[node_id(far)]["status"] == "undialable"


def test_a_gated_crawl_reads_a_private_network_and_refuses_outsiders(bootnode):
    Path("cookie").write_text("MEMBERS")

    def gate(name, listen=",listen=127.0.0.1:0"):
        return "--gate", f"erlang:cookie-file=cookie,epmd=off,name={name}@h{listen}"

    entry = bootnode(*gate("a"), "--private").first_line()
    bootnode(*gate("b"), "--private", "--bootnodes", entry)
    outsider = bootnode().first_line()
    flags = ("--bootnodes", f"{entry},{outsider}", *gate("crawler", ""))
    wait_until(lambda: crawl("gated.csv", *flags)["answered"] == 2, "both members")
    assert read_crawl(Path("gated.csv"))[node_id(outsider)]["status"] == "refused"
    assert crawl("open.csv", "--bootnodes", entry)["found"] == 1


def test_enr_show_decodes_published_records_and_escapes_a_client_name(shared, bootnode):
    nodes = cli.kadgate_json("enr", "show", shared / "records" / "hoodi-bootstrap_nodes.yaml")
    assert nodes[0]["entries"]["quic"] == "13000"
    for name in "enode", "libp2p_multiaddrs", "peer_id":
        del nodes[0]["decoded"][name]
    assert nodes[0]["decoded"] == {
        "network_name": "hoodi",
        "fork_name": "deneb",
        "fork_digest": "d2f1997f",
        "next_fork_version": "60000910",
        "next_fork_epoch": "2048",
        "network": "eth2:d2f1997f",
        "attnets_set": "11 12",
        "syncnets_set": "",
    }
    shown = cli.kadgate("enr", "show", bootnode(*client("a\x1b[2J")).first_line()).stdout
    assert "a\\x1b[2J" in shown and "\x1b" not in shown


@pytest.fixture
def report(bootnode):
    records = [bootnode(*client(name)).first_line() for name in (MARKUP, "Teku")]
    crawl("nodes.json", "--bootnodes", ",".join(records), "--report", "report.html")
    return Path("report.html").read_text()


def test_the_report_holds_markup_only_as_data_and_names_no_other_file(report):
    assert "<img" not in report and not re.search(r"https?:|href=|\bsrc=[\"']", report)
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', report)[1])
    assert {node["client_name"] for node in data["nodes"]} == {MARKUP, "Teku"}


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_browser_shows_markup_as_text_and_searches_it(isolated, report, tmp_path):
    typing = 'search.value = "ONERROR"; search.dispatchEvent(new Event("input"));'
    Path("typed.html").write_text(report.replace("</body>", f"<script>{typing}</script></body>"))
    page = cli.run(
        *("chromium", "--headless", f"--user-data-dir={tmp_path / 'profile'}"),
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
        *("--dump-dom", (tmp_path / "typed.html").as_uri()),
    ).stdout
    rows = re.search(r'<tbody id="rows">(.*?)</tbody>', page)[1]
    assert f">{html.escape(MARKUP)}</td>" in rows and "Teku" not in rows
    assert "<title>kadgate crawl</title>" in page and page.count("<polyline") == 2


def test_a_users_csv_keeps_columns_that_are_named_like_ours(bootnode, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text(f"ID,network,ip,record\n7,office,127.0.0.1,{bootnode().first_line()}\n")
    for warnings in 2, 0:
        assert cli.kadgate("crawl", file).stderr.count("is kept as") == warnings
        (row,) = read_crawl(file).values()
        own = {name: row[name] for name in row if name.startswith("own_")}
        assert own == {"own_id": "7", "own_network": "office"}


@pytest.mark.parametrize("extension", ["csv", "ndjson"])
@pytest.mark.parametrize("first", [(), ("--identify",)])
def test_a_users_file_keeps_all_that_is_named_like_ours(extension, first, bootnode, tmp_path):
    mine = {"id": "rack7", "seq": "third", "answered": "by phone"}
    mine |= {"agent": "Bond", "agent_client": "MI6", "agent_version": "007"}
    mine |= {"geo_country": "Narnia", "geo_asn": "1", "geo_operator": "me"}
    given = {"record": bootnode().first_line(), **mine}
    table = f"{','.join(given)}\n{','.join(given.values())}\n"
    file = tmp_path / f"a.{extension}"
    file.write_text(table if extension == "csv" else json.dumps(given))
    for flags, warnings in (first, len(mine)), (("--identify",), 0):
        assert cli.kadgate("crawl", file, *flags).stderr.count("is kept as") == warnings
        (row,) = read_crawl(file).values()
        assert {name: row[f"own_{name}"] for name in mine} == mine


def test_a_node_whose_seq_starts_again_gets_its_new_record_in_the_file(bootnode, tmp_path):
    cli.kadgate("key", "new", key := tmp_path / "key")
    node = bootnode("--key", key)
    address = node.wait_for_log(r"listens on (\S+)")[1]
    old = cli.kadgate("enr", "new", "--key", key, "--advertise", address, "--seq", 2**62).stdout
    (file := tmp_path / "a.csv").write_text(f"record\n{old}")
    cli.kadgate("crawl", file)
    assert [row["record"] for row in read_crawl(file).values()] == [node.first_line()]
