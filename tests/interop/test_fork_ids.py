"""Our fork IDs beside those of geth's core/forkid, and our records before geth's filter."""

import json
import random
import time

import pytest

from tests.interop.peer import DEVP2P
from tests.support import networks, web
from tests.support.cli import kadgate_json, run

BLOCKS = "homestead daoFork eip150 eip155 byzantium petersburg berlin london mergeNetsplit".split()
TIMES = "shanghai cancun prague osaka bpo1 bpo2 bpo3 bpo5 amsterdam bogota ubt".split()
LEFT_OVER = "mergeForkBlock eip160Block shanghaiBlock cancunBlock yoloV3Block blockTime".split()


def ask_geth(questions):
    done = run(DEVP2P.with_name("forkid"), input="\n".join(map(json.dumps, questions)))
    return [json.loads(line) for line in done.stdout.splitlines()]


def invent(chance):
    """Forks that are absent, at genesis, before it, shared, and out of order, in any case."""
    born = chance.choice([0, 1_700_000_000])
    config = {"chainId": 7}
    for name in chance.sample(BLOCKS, chance.randint(0, len(BLOCKS))):
        config[name + "Block"] = chance.choice([0, 0, 1, 5, 5, 2**33, chance.randrange(10**7)])
    for name in chance.sample(TIMES, chance.randint(0, len(TIMES))):
        later = born + chance.choice([0, 1, 1, 2**33, chance.randrange(10**8)])
        config[name + "Time"] = chance.choice([0, born // 2, later, later, later])
    config.update({name: chance.randrange(100) for name in chance.sample(LEFT_OVER, 2)})
    spell = [str, str, str.lower, str.upper]
    config = {chance.choice(spell)(name): value for name, value in config.items()}
    # Of two spellings of one key, the last counts.
    config[chance.choice(list(config)[1:]).title()] = chance.choice([None, born + 77])
    header = {"gasLimit": hex(chance.randrange(10**4, 10**8)), "difficulty": "0x1"}
    return {"config": config, chance.choice(spell)("timestamp"): hex(born), "alloc": {}, **header}


def test_every_phase_of_generated_schedules_has_geths_id(tmp_path):
    chance = random.Random(1)
    geneses = [invent(chance) for _ in range(150)]
    questions, ours = [], []
    for genesis, born in zip(geneses, ask_geth({"Genesis": each} for each in geneses)):
        (tmp_path / "genesis.json").write_text(json.dumps(genesis))
        for phase in networks.schedule(tmp_path, "--genesis-hash", born["genesis_hash"]):
            head = {"Block": phase.get("block", 2**40), "Time": phase.get("time", 0)}
            questions.append({"Genesis": genesis, **head})
            ours.append((phase["hash"], phase["next"]))
    assert len(ours) > 600
    assert ours == [(answer["hash"], answer["next"]) for answer in ask_geth(questions)]


@pytest.mark.parametrize("head", [None, 0, 999, 1000, 5000])
def test_geth_takes_our_record_on_both_sides_of_forks_by_block(bootnode, tmp_path, head):
    config = {"chainId": 7, "berlinBlock": 1000, "londonBlock": 2000, "shanghaiTime": 2**33}
    genesis = {"config": config, "gasLimit": "0x1388", "difficulty": "0x1", "alloc": {}}
    (tmp_path / "genesis.json").write_text(json.dumps(genesis))
    (theirs,) = ask_geth([{"Genesis": genesis, "Block": 2000 if head is None else head}])
    flags = () if head is None else ("--head-block", head)
    node = bootnode("--network", tmp_path, "--genesis-hash", theirs["genesis_hash"], *flags)
    ours = networks.decoded(node.first_line())
    assert (ours["fork_hash"], int(ours["fork_next"])) == (theirs["hash"], theirs["next"])

    asked = {"Genesis": genesis, "Time": int(time.time()), "Record": node.first_line()}
    questions = [{**asked, "Block": block} for block in (0, 999, 1000, 1999, 2000, 10**6)]
    questions.append({**asked, "Genesis": {**genesis, "gasLimit": "0x1389"}})
    assert [answer["accepts"] for answer in ask_geth(questions)] == [True] * 6 + [False]


def test_geths_filter_takes_our_record_for_its_chain_and_no_other(shared, bootnode, tmp_path):
    site = web.Site(bootnode("--network", shared / "networks/hoodi", *web.FLAGS))
    for route, networks_that_take_it in {
        "/enr": ["hoodi"],
        "/el-enr": ["hoodi"],
        "/cl-enr": [],
    }.items():
        (shown,) = kadgate_json("enr", "show", site.text(route))
        file = tmp_path / "nodes.json"
        file.write_text(json.dumps({shown["id"]: {"seq": shown["seq"], "record": shown["record"]}}))

        def takes(network):
            return json.loads(
                run(DEVP2P, "nodeset", "filter", file, "-eth-network", network).stdout
            )

        assert list(filter(takes, ["mainnet", "sepolia", "hoodi"])) == networks_that_take_it
