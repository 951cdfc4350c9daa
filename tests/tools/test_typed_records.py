"""Entries, keys and records as people type them and other clients save them."""

import base64
import json

import pytest

from tests.support.cli import kadgate, kadgate_json
from tests.support.networks import decoded

ID = "969b0a11b8a56bacf1ac18f219e7e376e7c213b7e7e7e46cc70a5dd086daff2a"
PEER_ID = "16Uiu2HAmHzBkRq62mG95vsjKMuYQBezZCtjPXYWUoyVxMxi71aB3"


@pytest.fixture
def key(tmp_path):
    (tmp_path / "key").write_text("0x08021220" + "1" * 64)
    return tmp_path / "key"


@pytest.fixture
def records(tmp_path):
    made = []
    for i in range(3):
        kadgate("key", "new", tmp_path / f"{i}.key")
        flags = ("--key", tmp_path / f"{i}.key", "--advertise", f"127.0.0.1:{2000 + i}")
        made.append(kadgate("enr", "new", *flags).stdout.strip())
    return made


def shown(file, **options):
    done = kadgate("enr", "show", file, "--json", **options)
    return {json.loads(line)["record"] for line in done.stdout.splitlines()}, done.stderr


def test_a_list_is_published_as_a_list(bootnode):
    assert (
        decoded(bootnode("--enr", "eth=rlp:c7c68423aa135180").first_line())["fork_hash"]
        == "23aa1351"
    )
    bootnode("--enr", "eth=c7c68423aa135180").wait_for_log("write eth=rlp:HEX")


def test_digits_stay_hex_and_a_warning_says_how_to_write_the_number(bootnode, key):
    node = bootnode("--enr", "tcp=9000")
    assert kadgate_json("enr", "show", node.first_line())[0]["entries"]["tcp"] == "36864"
    node.wait_for_log("port 36864.*tcp=int:9000")
    new = ("enr", "new", "--key", key, "--enr")
    assert "write quic=int:30303" in kadgate(*new, "quic=30303", status=2).stderr
    assert "write cgc=int:64" in kadgate(*new, "cgc=64").stderr
    assert not kadgate(*new, "tcp=0x2328").stderr


def test_a_record_is_made_offline(key):
    values = ("tcp=int:9000", "c=text:t 1.0", "x=00ff")
    flags = ("--advertise", "192.0.2.1", "--advertise", "[2001:db8::1]:9001", "--seq", 2**63)
    made = kadgate("enr", "new", "--key", key, *flags, *(f"--enr={each}" for each in values))
    (record,) = kadgate_json("enr", "show", made.stdout.strip())
    assert (record["id"], record["seq"]) == (ID, 2**63)
    assert [record["entries"][name] for name in ("udp", "udp6", "x")] == ["9000", "9001", "00ff"]
    assert record["decoded"]["portal_client"] == "t 1.0"
    assert (
        record["decoded"]["libp2p_multiaddrs"].split()[0]
        == f"/ip4/192.0.2.1/tcp/9000/p2p/{PEER_ID}"
    )


@pytest.mark.parametrize(
    "flags, cause",
    [
        (["--enr", "tcp=int:70000"], "other clients would refuse"),
        (["--enr", "ip=7f000001"], "is set by the node"),
        (["--enr", "x=" + "00" * 250], "300 bytes"),
        (["--enr", "x=rlp:c2"], "canonical RLP"),
        (["--advertise", "0.0.0.0"], "nobody could dial"),
        (["--advertise", "192.0.2.1,192.0.2.2"], "one address of each family"),
        (["--seq", "soon"], "--seq takes"),
    ],
)
def test_a_record_that_would_be_of_no_use_is_not_made(key, flags, cause):
    assert cause in kadgate("enr", "new", "--key", key, *flags, status=2).stderr


def test_tekus_and_lodestars_keys_keep_their_identity(bootnode, key, tmp_path):
    secret = base64.b64encode(bytes.fromhex(key.read_text()[2:])).decode()
    (tmp_path / "peer-id.json").write_text(json.dumps({"id": PEER_ID, "privKey": secret}, indent=2))
    for file in key, tmp_path / "peer-id.json":
        assert kadgate_json("key", "show", file)[0]["id"] == ID
        assert decoded(bootnode("--key", file).first_line())["peer_id"] == PEER_ID


@pytest.mark.parametrize(
    "term, matches",
    [
        ("cgc=128", True),
        ("cgc=80", True),
        ("cgc=8", False),
        ("network=hoodi", True),
        ("network=mainnet", False),
        ("fork_name=bpo2", True),
        (f"peer_id={PEER_ID}", True),
    ],
)
def test_decoded_fields_can_be_filtered_on(bootnode, key, tmp_path, term, matches):
    node = bootnode("--key", key, "--enr", "cgc=int:128", "--enr", "eth=rlp:c7c68423aa135180")
    file, report = tmp_path / "nodes.ndjson", tmp_path / "report.html"
    flags = ("--bootnodes", node.first_line(), "--filter", term, "--report", report)
    kadgate("crawl", file, *flags, status=0 if matches else 1)
    if matches:
        row = json.loads(file.read_text())
        assert (row["entries"]["cgc"], row["decoded"]["cgc"]) == ("80", "128")
        assert PEER_ID in report.read_text()


CONFIGS = {
    "config.json": lambda r: json.dumps(
        {
            "Init": {"Dir": "a b"},
            "Discovery": {"Bootnodes": ",".join(r[:2]), "Own": [r[2]]},
            "Static": ["enode://00@127.0.0.1:1"],
        },
        indent=2,
    ),
    "one-line.cfg": lambda r: json.dumps({"port": 1, "nodes": r}),
    "config.toml": lambda r: f"[Node.P2P]\nMaxPeers = 50\nBootstrapNodesV5 = {json.dumps(r)}\n",
    "teku.yaml": lambda r: (
        f"network: hoodi\n# old: enr:x\nbootnodes:\n  - {r[0]}\nmore: [{r[1]}, {r[2]}]"
    ),
    "flags.txt": lambda r: f"--port=9000\n--boot-nodes={','.join(r)}\n",
    "list.json": lambda r: "// Ours.\n" + json.dumps(r, indent=1),
}


@pytest.mark.parametrize("name", CONFIGS)
def test_records_are_taken_quietly_from_a_clients_config(records, tmp_path, name):
    (tmp_path / name).write_text(CONFIGS[name](records))
    assert shown(tmp_path / name) == (set(records), "")
    (tmp_path / name).write_text(CONFIGS[name]([records[0][:-9], *records[1:]]))
    found, warnings = shown(tmp_path / name)
    assert found == set(records[1:]) and warnings.count("\n") == 1 and f"{name}:" in warnings


@pytest.mark.parametrize(
    "name, bad, cause",
    [
        ("a.ndjson", "// checked", "line 2: it is not JSON"),
        ("a.ndjson", '{"record": "enr:x"}', "line 2: not a valid record"),
        ("a.csv", "1,2,3", "line 2: it has 3 cells"),
        ("a.json", "// checked", "parse error at line 2"),
    ],
)
def test_a_bad_line_in_a_crawl_costs_only_itself(records, tmp_path, name, bad, cause):
    rows = [
        {"id": each["id"], "record": each["record"]}
        for each in kadgate_json("enr", "show", *records)
    ]
    lines = {
        "a.ndjson": [json.dumps(row) for row in rows],
        "a.csv": ["id,record", *(",".join(row.values()) for row in rows)],
        "a.json": json.dumps(
            {row["id"]: {"record": row["record"]} for row in rows}, indent=1
        ).split("\n"),
    }[name]
    (tmp_path / name).write_text("\n".join([lines[0], bad, *lines[1:]]))
    found, warnings = shown(tmp_path / name)
    assert found == set(records) and cause in warnings and warnings.count("\n") == 1
