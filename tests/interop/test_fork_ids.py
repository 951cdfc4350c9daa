"""Our fork IDs beside those of geth's core/forkid, and our records before geth's filter."""

import json
import random

from tests.interop.peer import DEVP2P
from tests.support import networks, web
from tests.support.cli import kadgate_json, run

BLOCKS = "homestead daoFork eip150 eip155 byzantium petersburg berlin london mergeNetsplit".split()
TIMES = "shanghai cancun prague osaka bpo1 bpo2 bpo3 amsterdam".split()


def ask_geth(questions):
    done = run(DEVP2P.with_name("forkid"), input="\n".join(map(json.dumps, questions)))
    return [json.loads(line) for line in done.stdout.splitlines()]


def invent(chance):
    """Forks that are absent, at genesis, before it, shared, and out of order."""
    born = chance.choice([0, 1_700_000_000])
    config = {"chainId": 7}
    for name in chance.sample(BLOCKS, chance.randint(0, len(BLOCKS))):
        config[name + "Block"] = chance.choice([0, 0, 1, 5, 5, 2**33, chance.randrange(10**7)])
    for name in chance.sample(TIMES, chance.randint(0, len(TIMES))):
        later = born + chance.choice([0, 1, 1, 2**33, chance.randrange(10**8)])
        config[name + "Time"] = chance.choice([0, born // 2, later, later, later])
    header = {"gasLimit": hex(chance.randrange(10**4, 10**8)), "difficulty": "0x1"}
    return {"config": config, "timestamp": hex(born), "alloc": {}, **header}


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
