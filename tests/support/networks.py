"""Folders of invented Ethereum networks, and nodes that are on them."""

import json
import re
from pathlib import Path
from typing import Any, Optional

from tests.support.cli import kadgate_json

ROOT = "0x" + "ab" * 32
HASH = "0x" + "cd" * 32
NEVER = 2**64 - 1


def write_consensus(
    folder: Path,
    genesis: int = 1_700_000_000,
    electra: int = 0,
    fulu: int = NEVER,
    bpo: int = NEVER,
) -> Path:
    """An epoch lasts one second."""
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(
        "PRESET_BASE: minimal\nCONFIG_NAME: toy\nSLOT_DURATION_MS: 125\n"
        "GENESIS_FORK_VERSION: 0x00000038\nMAX_BLOBS_PER_BLOCK_ELECTRA: 9\n"
        f"ELECTRA_FORK_VERSION: 0x60000038\nELECTRA_FORK_EPOCH: {electra}\n"
        f"FULU_FORK_VERSION: 0x70000038\nFULU_FORK_EPOCH: {fulu}\n"
        f"BLOB_SCHEDULE:\n  - EPOCH: {bpo}\n    MAX_BLOBS_PER_BLOCK: 12\n"
    )
    (folder / "genesis.ssz").write_bytes(genesis.to_bytes(8, "little") + bytes.fromhex(ROOT[2:]))
    return folder


def write_execution(folder: Path, genesis_hash: str = HASH, **forks: int) -> Path:
    folder.mkdir(exist_ok=True)
    genesis = {"config": {"chainId": 3151908, "londonBlock": 0, **forks}, "timestamp": "0x0"}
    (folder / "genesis.json").write_text(json.dumps(genesis))
    (folder / "deposit_contract_block.txt").write_text("0\n")
    (folder / "deposit_contract_block_hash.txt").write_text(genesis_hash)
    return folder


def eth(fork_hash: str, next_fork: int) -> str:
    """The value of `eth`, for --enr."""
    number = next_fork.to_bytes((next_fork.bit_length() + 7) // 8, "big")
    prefix = b"" if 0 < next_fork < 0x80 else bytes([0x80 + len(number)])
    fields = bytes.fromhex("84" + fork_hash) + prefix + number
    return f"rlp:{0xC1 + len(fields):x}{0xC0 + len(fields):x}{fields.hex()}"


def client(name: str) -> str:
    """The value of `client`, for --enr. The name is shorter than 50 bytes."""
    fields = bytes([0x80 + len(name.encode())]) + name.encode() + b"\x831.0"
    return f"rlp:{0xC0 + len(fields):x}{fields.hex()}"


def schedule(folder: Path, *flags: object, layer: Optional[str] = None) -> list[dict[str, Any]]:
    phases = kadgate_json("network", "show", folder, *flags)
    return [phase for phase in phases if layer in (None, phase["layer"])]


def decoded(record: str) -> dict[str, str]:
    return dict(kadgate_json("enr", "show", record)[0]["decoded"])


def url_parts(record: str) -> dict[str, str]:
    """What a node's URLs are made of: its `key`, its libp2p `peer` ID and its UDP `port`."""
    fields = decoded(record)
    key, port = re.findall(r"enode://(\w+)@.*\D(\d+)$", fields["enode"])[0]
    return {"key": key, "peer": fields["peer_id"], "port": port, "record": record}
