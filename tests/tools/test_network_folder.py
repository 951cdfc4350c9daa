"""`kadgate network show`, on real folders and on those that lack something."""

import json
import re
import shutil

import pytest

from tests.support import networks
from tests.support.cli import kadgate
from tests.support.networks import schedule

MAINNET_ROOT = "0x4b363db94e286120d76eb905340fdd4e54bfe9f06bf33ff6cf5ad27f511bfe95"
SEPOLIA_HASH = "0x25a5cc106eea7138acab33231d7160d69cb777ee0c2c553fcddf5138993e6dd9"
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
    assert f"--genesis-hash, which for sepolia is {SEPOLIA_HASH}" in error(folder)
    assert schedule(folder, "--layer", "consensus")[-1]["digest"] == "14045b5a"
    first = schedule(folder, "--genesis-hash", SEPOLIA_HASH, layer="execution")[0]
    assert (first["hash"], first["next"]) == ("fe3366e7", 1735371)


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
        ("config.yaml", "_BLOCK_ELECTRA", "", "MAX_BLOBS_PER_BLOCK_ELECTRA is missing"),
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
        "genesis",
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
