"""`kadgate network show`, on real folders and on those that lack something."""

import json
import os
import re
import shutil

import pytest

from tests.support import networks, paths
from tests.support.cli import kadgate, run
from tests.support.networks import schedule

MAINNET_ROOT = "0x4b363db94e286120d76eb905340fdd4e54bfe9f06bf33ff6cf5ad27f511bfe95"
POINTER = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 150000000\n"


def error(folder, *flags):
    return kadgate("network", "show", folder, *flags, status=2).stderr


@pytest.fixture
def toy(tmp_path):
    networks.write_consensus(tmp_path / "toy", electra=2, fulu=5, bpo=9)
    return networks.write_execution(tmp_path / "toy", shanghaiTime=7, cancunTime=7, pragueTime=9)


def test_hoodis_folder_needs_no_flag(shared):
    folder = shared / "networks/hoodi"
    phases = schedule(folder)
    assert [phase.get("digest") or phase["hash"] for phase in phases] == [
        "d2f1997f",
        "82556a32",
        "bef71d30",
        "0929e24e",
    ]
    assert phases[0]["time"] == 1742213400 and phases[2]["next"] == 1742999832
    assert "nfd" not in phases[1]
    done = kadgate("network", "show", folder)
    assert re.search(r"electra +2048 .* 60000910  82556a32  now", done.stdout)


def test_a_folder_that_lacks_a_known_fork_draws_a_warning(shared):
    old = kadgate("network", "show", shared / "networks/hoodi").stderr
    assert "config.yaml is out of date: it lacks hoodi's fork fulu" in old
    assert "genesis.json is out of date: it lacks hoodi's fork osaka" in old
    whole = "network", "show", shared / "networks/mainnet", "--genesis-validators-root"
    assert not kadgate(*whole, MAINNET_ROOT).stderr


def test_mainnets_config_needs_its_root_and_is_not_a_week_late(shared):
    folder = shared / "networks/mainnet"
    assert f"--genesis-validators-root, which for mainnet is {MAINNET_ROOT}" in error(folder)
    phases = schedule(folder, "--genesis-validators-root", MAINNET_ROOT)
    assert phases[0]["time"] == 1606824023
    assert [(phase["fork"], phase["time"], phase["digest"]) for phase in phases[-3:]] == [
        ("fulu", 1764798551, "cc2c5cdb"),
        ("bpo1", 1765290071, "cb0d1acc"),
        ("bpo2", 1767747671, "8c9f62fe"),
    ]


def test_sepolias_deposit_block_is_not_taken_for_its_genesis(shared):
    folder = shared / "networks/sepolia"
    assert schedule(folder, layer="consensus")[-1]["digest"] == "14045b5a"
    first = schedule(folder, layer="execution")[0]
    assert (first["fork"], first["hash"], first["next"]) == ("london", "fe3366e7", 1735371)


@pytest.mark.parametrize("chain_id", [4242, 1, 11155111])
def test_a_genesis_json_alone_says_where_its_hash_is_to_be_had(tmp_path, chain_id):
    config = {"chainId": chain_id, "londonBlock": 0, "pragueTime": 0, "cancunTime": 0}
    (tmp_path / "genesis.json").write_text(json.dumps({"config": config}))
    assert re.search("--genesis-hash.*eth_getBlockByNumber", error(tmp_path))
    (only,) = schedule(tmp_path, "--genesis-hash", networks.HASH)
    assert only["fork"] == "prague"


def test_without_electras_blob_limit_nine_is_assumed(toy):
    expected, config = schedule(toy), (toy / "config.yaml").read_text()
    (toy / "config.yaml").write_text(config.replace("MAX_BLOBS_PER_BLOCK_ELECTRA: 9\n", ""))
    assert schedule(toy) == expected
    (toy / "config.yaml").write_text(config.replace("ELECTRA: 9", "ELECTRA: 2"))
    assert schedule(toy) != expected


@pytest.mark.parametrize(
    "file, text, cause",
    [
        ("genesis.json", '{"engine": {"authorityRound": {}}, "params": {}}', "chainspec"),
        ("deposit_contract_block.txt", "5", "give --genesis-hash"),
    ],
)
def test_the_consensus_layer_is_served_where_the_other_cannot_be(toy, file, text, cause):
    expected = schedule(toy, layer="consensus")
    (toy / file).write_text(text)
    assert schedule(toy) == expected
    warning = kadgate("network", "show", toy).stderr
    assert re.search(f"warning: only the consensus layer is served.*{cause}", warning)
    assert not kadgate("network", "show", toy, "--layer", "consensus").stderr
    assert cause in error(toy, "--layer", "both")
    (toy / "config.yaml").unlink()
    assert cause in error(toy)


def test_luksos_and_the_old_generators_names_for_files_are_read(toy, tmp_path):
    expected = schedule(toy)
    (toy / "deposit_contract_block.txt").rename(toy / "deploy_block.txt")
    toy.rename(tmp_path / "shared")
    assert schedule(tmp_path) == expected


@pytest.mark.parametrize(
    "config, forks, note",
    [
        ({"berlinblock": 100, "CANCUNTIME": 200}, {"berlin": 100, "cancun": 200}, ""),
        ({"mergeForkBlock": 100}, {}, "mergeForkBlock is ignored"),
        ({"mergeForkBlock": 0, "blockTime": 2, "runtime": 3, "skipBlock": True}, {}, ""),
        ({"constantinopleFixBlock": 4}, {"constantinoplefix": 4}, ""),
        ({"shanghaiBlock": 5}, {}, "shanghaiBlock is ignored"),
        ({"shanghaiBlock": 5, "bor": {"delhiBlock": 3}}, {"shanghai": 5}, ""),
        ({"lubanBlock": 6, "keplerTime": 7, "parlia": {}}, {"luban": 6, "kepler": 7}, ""),
        ({"regolithTime": 8, "canyonTime": 8, "optimism": {}}, {"canyon": 8}, ""),
        ({"amsterdamTime": 9, "bpo2Time": 9}, {"amsterdam": 9}, ""),
        ({"osakaTime": 1761677592000}, {"osaka": 1761677592000}, "looks like milliseconds"),
        ({"comingTime": 9}, {"coming": 9}, "comingTime is taken for a fork"),
    ],
)
def test_the_fields_count_that_the_chains_clients_count(tmp_path, config, forks, note):
    folder = networks.write_execution(tmp_path, **config)
    later = schedule(folder)[1:]
    assert {phase["fork"]: phase.get("block") or phase["time"] for phase in later} == forks
    said = kadgate("network", "show", folder).stderr
    assert note in said if note else not said


def test_op_mainnets_forks_give_the_ids_that_op_reth_publishes(tmp_path):
    bedrock = dict.fromkeys(["londonBlock", "mergeNetsplitBlock", "bedrockBlock"], 105235063)
    times = dict(regolithTime=0, shanghaiTime=1704992401, canyonTime=1704992401)
    times.update(cancunTime=1710374401, ecotoneTime=1710374401, fjordTime=1720627201)
    genesis = "0x7ca38a1916c42007829c55e69d3e9a73265554b586a499015373241b8a3fa48b"
    config = {"berlinBlock": 3950000, "optimism": {}, **bedrock, **times}
    networks.write_execution(tmp_path, genesis, **config)
    ids = {phase["fork"]: (phase["hash"], phase["next"]) for phase in schedule(tmp_path)}
    assert ids["frontier"] == ("caf517ed", 3950000)
    assert ids["bedrock"] == ("e3398d7c", 1704992401)
    assert ids["ecotone"] == ("19da4c52", 1720627201)


def slot_schedule(*entries, key="SLOT_DURATION_SCHEDULE"):
    items = (f"  - EPOCH: {epoch}\n    SLOT_DURATION_MS: {ms}\n" for epoch, ms in entries)
    return f"{key}:\n" + "".join(items)


@pytest.mark.parametrize(
    "lines, seconds",
    [
        (slot_schedule((0, 1000), (5, 500), (networks.NEVER, 1)), [0, 16, 40, 56]),
        ("SECONDS_PER_SLOT: 1\n" + slot_schedule((7, 250), (1, 500)), [0, 12, 24, 36]),
        ("SECONDS_PER_SLOT: 1\n" + slot_schedule((5, 500), key="SLOT_SCHEDULE"), [0, 16, 40, 56]),
        ("SECONDS_PER_SLOT: 1\nSLOT_DURATION_MS_FULU: 500", [0, 16, 40, 56]),
        ("SECONDS_PER_SLOT: 1\nSLOT_DURATION_MS_HEZE: 500", [0, 16, 40, 72]),
    ],
)
def test_forks_come_on_time_when_slots_change_their_length(toy, lines, seconds):
    """The forks are at the epochs 0, 2, 5 and 9, of 8 slots each."""
    config = (toy / "config.yaml").read_text()
    (toy / "config.yaml").write_text(config.replace("SLOT_DURATION_MS: 125", lines))
    assert [phase["time"] - 1_700_000_000 for phase in schedule(toy, layer="consensus")] == seconds


def show_in_little_memory(folder, status):
    if b"__asan_init" in paths.KADGATE.read_bytes():  # It reserves terabytes of addresses.
        return kadgate("network", "show", folder, status=status)
    limit = f"--as={300 << 20}"
    return run("prlimit", limit, paths.KADGATE, "network", "show", folder, status=status)


TOO_MUCH = {
    "config.yaml is over the limit of 128 KB": lambda: "A:\n" + "- a\n" * 250_000,
    "config.yaml: it is nested 500 deep or more": lambda: "A: " + "[" * 50_000 + "]" * 50_000,
    "config.yaml: line 1: it has over 1000 settings": lambda: "".join(
        f"K{i}: 1\n" for i in range(1001)
    ),
    "genesis.json: it has a value of over 4 MB": lambda: '{"extraData": "%s"}' % ("a" * 10**8),
    "genesis.json: it is nested over 64 deep": lambda: "[" * 10**6,
    'genesis.json: its "config" has over 256 settings': lambda: json.dumps(
        {"config": {f"f{i}Block": i for i in range(257)}}
    ),
    "deposit_contract_block.txt is over the limit of 64 KB": lambda: "0\n" * 8_000_000,
}


@pytest.mark.parametrize("refusal", TOO_MUCH)
def test_a_file_beyond_a_limit_is_refused_by_that_limit(toy, refusal):
    file = toy / re.match(r"[\w.]+", refusal)[0]
    file.write_text(TOO_MUCH[refusal]())
    assert refusal in show_in_little_memory(toy, status=2).stderr
    file.unlink()


def test_large_files_within_the_limits_are_read_in_little_memory(toy):
    expected = kadgate("network", "show", toy).stdout
    genesis = json.loads((toy / "genesis.json").read_text())
    alloc = {f"{i:040}": {"code": "60" * 500_000} for i in range(90)}
    (toy / "genesis.json").write_text(json.dumps({"alloc": alloc, **genesis}))
    with open(toy / "config.yaml", "a") as config:
        config.write("A: [" + "a," * 64_000 + "]")
    assert show_in_little_memory(toy, status=0).stdout == expected
    os.truncate(toy / "genesis.json", 513 << 20)
    assert "genesis.json is over the limit of 512 MB" in error(toy)
    (toy / "genesis.json").unlink()


def test_a_guessed_genesis_time_is_said_to_be_one(toy):
    (toy / "genesis.ssz").write_text(POINTER)
    assert re.search("Git LFS pointer.*--genesis-validators-root", error(toy))
    (toy / "genesis_validators_root.txt").write_text(networks.ROOT)
    assert "give --genesis-time" in error(toy)
    with open(toy / "config.yaml", "a") as config:
        config.write("MIN_GENESIS_TIME: 1000\nGENESIS_DELAY: 20\n")
    done = kadgate("network", "show", toy, "--json")
    assert "The guess is" in done.stderr and json.loads(done.stdout.split()[0])["time"] == 1020
    done = kadgate("network", "show", toy, "--json", "--genesis-time", 5000)
    assert not done.stderr and json.loads(done.stdout.split()[0])["time"] == 5000


@pytest.mark.parametrize(
    "file, old, new, cause",
    [
        ("config.yaml", "SLOT_DURATION_MS: 125", "", "SLOT_DURATION_MS or SECONDS_PER_SLOT is"),
        ("config.yaml", "minimal", "other", "PRESET_BASE is not"),
        ("config.yaml", "FULU_FORK_VERSION", "FULU", "FULU_FORK_VERSION is missing"),
        ("config.yaml", "GENESIS_FORK_VERSION", "GENESIS", "GENESIS_FORK_VERSION is missing"),
        ("config.yaml", "ELECTRA_FORK_EPOCH", "E", "ELECTRA_FORK_EPOCH is missing"),
        ("config.yaml", "BLOB_S", "SLOT_DURATION_S", "SLOT_DURATION_SCHEDULE needs both EPOCH and"),
        ("config.yaml", "CONFIG_NAME: toy", slot_schedule((1, 0)), "epoch 1 no length"),
        ("config.yaml", "CONFIG_NAME: toy", slot_schedule((1, 2), (1, 3)), "a second length"),
        ("config.yaml", "EPOCH: 5", "EPOCH: $FULU", 'line 9: FULU_FORK_EPOCH is "$FULU"'),
        ("config.yaml", "CONFIG_NAME: toy", "FULU_FORK_EPOCH: 6", "given twice"),
        ("config.yaml", "- EPOCH: 9", "- [EPOCH: 9", "config.yaml: line"),
        ("genesis.json", ": 9", ": -9", 'pragueTime is "-9"'),
        ("genesis.json", '"config"', '"params"', 'no "config"'),
        ("genesis.json", "}", "", "not JSON"),
        ("deposit_contract_block_hash.txt", "cdcd", "", "is not 64 hex digits"),
    ],
)
def test_an_error_names_the_file_and_the_fact(toy, file, old, new, cause):
    (toy / file).write_text((toy / file).read_text().replace(old, new, 1))
    assert cause in error(toy) and file in error(toy)


def test_wrong_folders_and_flags_are_named(toy, tmp_path):
    assert "neither config.yaml nor genesis.json" in error(tmp_path)
    assert "is not a folder" in error(tmp_path / "mainnet")
    assert "--layer takes" in error(toy, "--layer", "beacon")
    assert "--genesis-hash" in error(toy, "--genesis-hash", "12")
    assert "--head-block takes" in error(toy, "--head-block", "latest")
    (toy / "genesis_validators_root.txt").write_text(networks.HASH)
    assert "another root" in error(toy)


def sorted_yaml(text):
    head, _, blobs = text.partition("BLOB_SCHEDULE")
    return "BLOB_SCHEDULE" + blobs + "".join(sorted(head.splitlines(True), reverse=True))


SAVED = {
    "with a mark and CRLF": lambda text: b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode(),
    "as UTF-16": lambda text: text.encode("utf-16"),
    "with CR": lambda text: text.replace("\n", "\r").encode(),
}
REWRITTEN = {
    "versions as decimals": lambda text: re.sub("0x[0-9]+", lambda m: str(int(m[0], 16)), text),
    "values in quotes": lambda text: re.sub(r": (\w+)", r": '\1'  # so", text),
    "keys sorted": sorted_yaml,
    "never as a float": lambda text: text + "GLOAS_FORK_EPOCH: 1.8446744073709552e+19\n",
    "another list with epochs": lambda text: text + "GAS_SCHEDULE:\n  - EPOCH: 7\n    LIMIT: 1\n",
}


def test_files_read_alike_however_they_were_saved(toy, tmp_path):
    expected = schedule(toy)
    assert [phase["fork"] for phase in expected] == [
        "phase0",
        "electra",
        "fulu",
        "bpo1",
        "london",
        "cancun",
        "prague",
    ]
    for name, change in [*SAVED.items(), *REWRITTEN.items()]:
        copy = shutil.copytree(toy, tmp_path / name / "metadata")
        if name in SAVED:
            for file in set(copy.iterdir()) - {copy / "genesis.ssz"}:
                file.write_bytes(change(file.read_text()))
        else:
            (copy / "config.yaml").write_text(change((copy / "config.yaml").read_text()))
            genesis = json.loads((copy / "genesis.json").read_text())
            (copy / "genesis.json").write_text(json.dumps(genesis, sort_keys=True, indent="\t"))
        assert schedule(copy.parent) == expected, name
