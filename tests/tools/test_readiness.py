"""`crawl` and `monitor` with and without --network: who is ready, who is behind, and the sums."""

import json
import re
import signal
import time
import zlib

import pytest

from tests.support import networks, web
from tests.support.cli import kadgate
from tests.support.crawls import read_crawl
from tests.support.waiting import wait_until

PRAGUE, OSAKA = 1_750_000_000, 1_760_000_000
BEHIND = "1 node is behind a fork that passed at 2025-06-15 15:06:40 UTC"
UNDATED = "a fork in the past that few subnets know of."
STATES = ("ready", "not_ready", "current", "behind", "ahead")


def fork_hash(*passed):
    """EIP-2124."""
    forks = b"".join(at.to_bytes(8, "big") for at in passed)
    return f"{zlib.crc32(bytes.fromhex(networks.HASH[2:]) + forks):08x}"


def eth(next_fork, *passed):
    return "eth=" + networks.eth(fork_hash(*passed), next_fork)


def eth2(digest, version, epoch):
    return f"eth2={digest}{version}{epoch.to_bytes(8, 'little').hex()}"


def states(counts):
    return {state: counts[state] for state in STATES if counts[state]}


@pytest.fixture
def nodes(bootnode):
    """nodes([ENTRY...], ...) starts each on a host of its own, and returns a list of records."""

    def start(*all_entries):
        return ",".join(
            bootnode(
                "--listen", f"127.0.0.{host}:0", *(word for e in entries for word in ("--enr", e))
            ).first_line()
            for host, entries in enumerate(all_entries, 1)
        )

    return start


@pytest.fixture
def watch(monitor):
    """watch(LIVE, FLAG...) returns the monitor and its site, once that shows so many nodes."""

    def start(live, *flags):
        process = monitor(*flags, *web.FLAGS)
        site = web.Site(process)
        wait_until(lambda: site.json("/summary.json")["survey"]["live"] == live, "every node")
        return process, site

    return start


def survey_of(site):
    return site.json("/summary.json")["survey"]


def ready_metrics(site):
    return {name: value for name, value in site.metrics().items() if "_ready_nodes" in name}


def report_data(path):
    return json.loads(re.search(r'application/json">(.*?)</script>', path.read_text())[1])


def test_a_node_left_at_genesis_is_behind_and_not_ready(nodes, watch):
    _, site = watch(3, "--bootnodes", nodes([eth(PRAGUE)], *[[eth(0, PRAGUE, OSAKA)]] * 2))
    survey = survey_of(site)
    assert [each["ready"] for each in survey["networks"]] == [0, 0]
    assert [line["text"] for line in survey["behind"]] == [f"1 node announces {UNDATED}"]
    assert ready_metrics(site) == {}


def test_a_straggler_is_no_sign_of_an_attack(nodes, watch):
    _, site = watch(1, "--bootnodes", nodes([eth2("6a95a1a9", "05000000", 364032)]))
    survey = survey_of(site)
    assert states(survey["chains"][0]) == {"behind": 1}
    assert survey["signs"] == [] and sum(survey["sign_counts"].values()) == 0
    assert [value for name, value in site.metrics().items() if "_signs{" in name] == [0] * 4


@pytest.mark.parametrize("epoch", [5, 10**9])
def test_one_peer_sets_no_fork(nodes, watch, epoch):
    honest = [eth2("8c9f62fe", "06000000", networks.NEVER)]
    _, site = watch(4, "--bootnodes", nodes(*[honest] * 3, [eth2("8c9f62fe", "07000000", epoch)]))
    assert [each["next_fork"] for each in survey_of(site)["networks"]] == [""]
    assert f"epoch {epoch}" not in site.text("/metrics") + site.text("/")


def test_past_forks_that_few_subnets_announce_share_a_line_with_no_date(nodes, watch):
    epochs = [430_000, 430_001, *[420_000] * 3]
    entries = [[eth2("8c9f62fe", "07000000", epoch)] for epoch in epochs]
    _, site = watch(6, "--bootnodes", nodes(*entries, [eth(PRAGUE)]))
    dated, undated = (line["text"] for line in survey_of(site)["behind"])
    assert dated.startswith("3 nodes are behind a fork that passed at 2026-01-1")
    assert undated == f"3 nodes announce {UNDATED}"


def test_a_wrong_version_or_next_digest_is_not_ready(nodes, watch):
    right, wrong = eth2("01020304", "07000000", 9), eth2("01020304", "08000000", 9)
    entries = [[right, "nfd=aabbccdd"]] * 3 + [[wrong, "nfd=aabbccdd"], [right, "nfd=aabbccde"]]
    _, site = watch(5, "--bootnodes", nodes(*entries))
    assert ready_metrics(site) == {
        'kadgate_monitor_ready_nodes{network="eth2:01020304",next_fork="epoch 9"}': 3
    }


def test_many_networks_add_up_and_hide_no_public_chain(nodes, watch):
    strangers = [[eth2(f"{i:08x}", "00000000", networks.NEVER)] for i in range(25)]
    sepolia = [eth2("74d01459", "90000075", networks.NEVER)]
    _, site = watch(27, "--bootnodes", nodes(*strangers, sepolia, []))
    metrics = site.metrics()
    assert sum(value for name, value in metrics.items() if "_network_nodes{" in name) == 27
    assert metrics['kadgate_monitor_network_nodes{network="sepolia bpo2, eth2:74d01459"}'] == 1
    survey = survey_of(site)
    assert (survey["other_networks"], survey["on_other_networks"]) == (5, 5)
    for key in "networks", "chains":
        assert sum(each["count"] for each in survey[key]) + 5 + survey["on_no_network"] == 27


@pytest.fixture
def devnet(nodes, tmp_path):
    """The folder of a chain with two forks passed and one to come, which lists its four nodes."""
    bpo1 = int(time.time()) + 86400
    folder = networks.write_execution(
        tmp_path / "toy", pragueTime=PRAGUE, osakaTime=OSAKA, bpo1Time=bpo1
    )
    geth, reth = (f"client={networks.client(name)}" for name in ("geth", "reth"))
    records = nodes(
        [eth(bpo1, PRAGUE, OSAKA), geth],
        [eth(0, PRAGUE, OSAKA), reth],
        [eth(0, PRAGUE), reth],
        [eth(PRAGUE), geth],
    )
    (folder / "el_enrs.txt").write_text(records.replace(",", "\n"))
    return folder


def assert_sorted(survey):
    (chain,) = survey["chains"]
    assert (chain["name"], chain["fork"]) == ("chain-3151908", "osaka")
    assert (chain["next_fork"]["name"], chain["next_fork"]["guessed"]) == ("bpo1", False)
    assert states(chain) == {"ready": 1, "not_ready": 1, "behind": 2}
    assert {(each["client"], each["version"]): states(each) for each in chain["versions"]} == {
        ("geth", "1.0"): {"ready": 1, "behind": 1},
        ("reth", "1.0"): {"not_ready": 1, "behind": 1},
    }
    names = {each["name"].partition(",")[0] for each in survey["networks"]}
    assert names == {f"chain-3151908 {fork}" for fork in ("london", "prague", "osaka")}
    assert sum(line["text"].startswith(BEHIND) for line in survey["behind"]) == 1


def test_a_crawl_starts_from_the_folder_and_reports_by_it(devnet, tmp_path):
    kadgate("crawl", tmp_path / "a.csv", "--network", devnet, "--report", tmp_path / "a.html")
    assert len(read_crawl(tmp_path / "a.csv")) == 4
    data = report_data(tmp_path / "a.html")
    assert_sorted(data["survey"])
    by_host = [node["readiness"] for node in sorted(data["nodes"], key=lambda n: n["address"])]
    assert by_host == ["ready", "not_ready", "behind", "behind"]


def test_the_monitor_does_too_and_rereads_it_on_sighup(devnet, watch, bootnode):
    process, site = watch(4, "--network", devnet)
    assert_sorted(survey_of(site))
    metrics, chain = site.metrics(), 'chain="chain-3151908",layer="execution"'
    assert metrics[f'kadgate_monitor_chain_nodes{{{chain},state="behind"}}'] == 2
    reth = f'{chain},client="reth"'
    assert metrics[f'kadgate_monitor_chain_client_nodes{{{reth},state="not_ready"}}'] == 1
    version = f'{reth},version="1.0",state="behind"'
    assert metrics[f"kadgate_monitor_chain_version_nodes{{{version}}}"] == 1
    when = metrics[f'kadgate_monitor_next_fork_timestamp_seconds{{{chain},fork="bpo1"}}']
    assert when == json.loads((devnet / "genesis.json").read_text())["config"]["bpo1Time"]

    (devnet / "genesis.json").write_text("{")
    process.send_signal(signal.SIGHUP)
    process.wait_for_log("the old schedule stays in force")
    assert_sorted(survey_of(site))

    networks.write_execution(devnet, pragueTime=PRAGUE, osakaTime=OSAKA)
    (devnet / "el_enrs.txt").write_text(bootnode("--enr", eth(0, PRAGUE, OSAKA)).first_line())
    process.send_signal(signal.SIGHUP)
    expected = {"current": 3, "behind": 2}
    wait_until(lambda: states(survey_of(site)["chains"][0]) == expected, "the new folder")


@pytest.mark.parametrize("command, file", [("crawl", "a.csv"), ("monitor", "a.sqlite")])
@pytest.mark.parametrize(
    "flags, cause",
    [
        (("--layer", "execution"), "--layer needs --network"),
        (("--network", "missing"), "missing"),
        (("--network", "toy", "--skip-network-bootnodes"), "no node to start from"),
    ],
)
def test_a_fault_in_the_flags_makes_no_file(command, file, flags, cause, bootnode, tmp_path):
    folder = networks.write_execution(tmp_path / "toy")
    (folder / "el_enrs.txt").write_text(bootnode().first_line())
    flags = [tmp_path / flag if flag in ("toy", "missing") else flag for flag in flags]
    assert cause in kadgate(command, tmp_path / file, *flags, status=2).stderr
    assert not (tmp_path / file).exists()


def test_a_folder_that_lacks_a_past_fork_is_disputed(nodes, watch, monitor, tmp_path):
    folder = networks.write_execution(tmp_path / "toy", pragueTime=PRAGUE)
    records = nodes(*[[eth(0, PRAGUE, OSAKA)]] * 5, [eth(OSAKA, PRAGUE)])
    flags = ("--network", folder, "--bootnodes", records)
    dispute = "execution layer disagrees with peers in 5 subnets.*lacks a fork at 2025-10-09"
    process, site = watch(6, *flags)
    survey = survey_of(site)
    assert states(survey["chains"][0]) == {"behind": 1}
    assert re.search(dispute, survey["warnings"][0]) and site.json("/healthz")["status"] == "ok"
    assert process.stop() == 0
    monitor(*flags).wait_for_log(f"warning: .*{dispute}")  # It has no --http.


@pytest.mark.parametrize("hosts", [1, 5])
def test_many_subnets_tell_of_a_coming_fork_that_the_folder_lacks(hosts, nodes, tmp_path):
    folder = networks.write_execution(tmp_path / "toy", pragueTime=PRAGUE)
    records = nodes(*[[eth(int(time.time()) + 86400, PRAGUE)]] * hosts, [eth(0, PRAGUE)])
    flags = ("--network", folder, "--bootnodes", records, "--report", tmp_path / "a.html")
    log = kadgate("crawl", tmp_path / "a.csv", *flags).stderr
    survey = report_data(tmp_path / "a.html")["survey"]
    for text in log, " ".join(survey["warnings"]):
        assert ("which genesis.json lacks; update the folder." in text) == (hosts == 5)
    expected = {"ready": 5, "not_ready": 1} if hosts == 5 else {"current": 2}
    assert states(survey["chains"][0]) == expected


def test_chains_are_ranked_by_subnets_and_each_state_gives_its_own(nodes, bootnode, watch):
    real, crowded = (eth2(digest, "00000000", networks.NEVER) for digest in ("ff" * 4, "01" * 4))
    records = [nodes([real], [real]), *(bootnode("--enr", crowded).first_line() for _ in range(3))]
    _, site = watch(5, "--bootnodes", ",".join(records))
    found = [(c["name"], states(c), states(c["subnets"])) for c in survey_of(site)["chains"]]
    assert found == [
        ("eth2:ffffffff", {"current": 2}, {"current": 2}),
        ("eth2:01010101", {"current": 3}, {"current": 1}),
    ]
