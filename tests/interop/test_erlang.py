"""The erlang plug-in against Debian's erl and epmd."""

import os

import pytest

from tests.support import cli, manual
from tests.support.gates import LISTEN, wait_for_verdict
from tests.support.ports import free_port
from tests.support.waiting import wait_until

COOKIE = "MEMBERSKNOWTHIS"

# Evaluates one expression for each line of input, and prints its value.
SHELL = """
    io:format("ready~n"),
    (fun Loop() ->
        case io:parse_erl_exprs("") of
            {ok, Exprs, _} -> io:format("~p~n", [element(2, erl_eval:exprs(Exprs, []))]), Loop();
            _ -> halt()
        end
    end)()."""


@pytest.fixture(autouse=True)
def epmd(spawn, monkeypatch, tmp_path):
    monkeypatch.setenv("ERL_EPMD_PORT", str(free_port()))
    monkeypatch.setenv("HOME", str(tmp_path))
    spawn("epmd")
    wait_until(lambda: cli.run("epmd", "-names", status=None).returncode == 0, "epmd")


@pytest.fixture
def erl(spawn):
    def start(name, *flags, cookie=COOKIE):
        node = spawn(
            *("erl", "+S", "1", "+sbwt", "none", "-noshell", "-start_epmd", "false"),
            *("-name", f"{name}@127.0.0.1", "-setcookie", cookie, *flags, "-eval", SHELL),
        )
        assert node.first_line() == "ready"
        return node

    return start


@pytest.fixture
def spec(tmp_path):
    def make(name, *options, cookie=COOKIE):
        (tmp_path / cookie).write_text(cookie + "\n")
        own = [f"cookie-file={tmp_path / cookie}", f"name={name}@127.0.0.1"]
        return "erlang:" + ",".join(own + list(options))

    return make


@pytest.fixture
def registered(bootnode, spec):
    node = bootnode("--gate", spec("gate", LISTEN))
    node.wait_for_log("registered gate@127.0.0.1 with EPMD")
    return node


def evaluate(node, expression):
    node.write_line(expression + ".")
    return node.read_line()


def port_of(name):
    names = cli.run("epmd", "-names").stdout
    return next(line.split()[-1] for line in names.splitlines() if f"name {name} " in line)


def test_a_real_node_finds_us_through_epmd_and_gets_pong(registered, erl):
    real = erl("real")
    assert evaluate(real, "net_adm:ping('gate@127.0.0.1')") == "pong"
    assert evaluate(real, "{nodes(), nodes(hidden)}") == "{[],['gate@127.0.0.1']}"


def test_ticks_keep_an_idle_connection_up(registered, erl):
    real = erl("real", "-kernel", "net_ticktime", "4")
    assert evaluate(real, "net_adm:ping('gate@127.0.0.1')") == "pong"
    watch = "monitor_node('gate@127.0.0.1', true), receive Down -> Down after 6000 -> up end"
    assert evaluate(real, watch) == "up"


def test_we_dial_a_real_node_by_name_and_by_port(erl, spec):
    real = erl("real")
    assert evaluate(real, "net_kernel:monitor_nodes(true, [{node_type, all}])") == "ok"
    for name, target in ("a", "real@127.0.0.1"), ("b", f"127.0.0.1:{port_of('real')}"):
        assert cli.kadgate("auth", "check", spec(name), target).stdout == "real@127.0.0.1\n"
        assert evaluate(real, "receive {nodeup, Node, _} -> Node end") == f"'{name}@127.0.0.1'"
    unknown = cli.kadgate("auth", "check", spec("a"), "nobody@127.0.0.1", status=1)
    assert unknown.stdout == "refused: not_registered\n"


def test_a_wrong_cookie_fails_both_ways(registered, erl, spec):
    real = erl("real", cookie="ANOTHER")
    assert evaluate(real, "net_adm:ping('gate@127.0.0.1')") == "pang"
    registered.wait_for_log(r"refused a handshake .* wrong_cookie \(real@127.0.0.1\)")
    refused = cli.kadgate("auth", "check", spec("a"), "real@127.0.0.1", status=1)
    assert refused.stdout == "refused: wrong_cookie\n"


def test_the_cookie_file_that_erl_makes_is_read(spawn, tmp_path):
    real = spawn("erl", "+S", "1", "-noshell", "-name", "real@127.0.0.1", "-eval", SHELL)
    real.first_line()
    gate = f"erlang:cookie-file={os.environ['HOME']}/.erlang.cookie"
    assert cli.kadgate("auth", "check", gate, "real@127.0.0.1").stdout == "real@127.0.0.1\n"


@pytest.mark.parametrize("name", ["real", "beside"])
def test_a_node_that_announces_a_real_nodes_port_is_admitted(registered, bootnode, erl, spec, name):
    erl("real")
    gate = spec(name, f"announce={port_of('real')}")
    peer = bootnode("--gate", gate, "--bootnodes", registered.first_line())
    assert wait_for_verdict(peer, "admitted", registered) == "by erlang as gate@127.0.0.1"
    assert wait_for_verdict(registered, "admitted", peer).startswith("by erlang as ")


def test_a_real_node_alone_can_answer_for_the_node_that_announces_it(bootnode, erl, spec):
    erl("real")
    peer = bootnode("--gate", spec("beside", f"announce={port_of('real')}"))
    verifier = bootnode("--gate", spec("verifier"), "--bootnodes", peer.first_line())
    assert wait_for_verdict(verifier, "admitted", peer) == "by erlang as real@127.0.0.1"


def test_announcing_a_real_nodes_port_without_the_cookie_is_refused(
    registered, bootnode, erl, spec
):
    erl("real")
    gate = spec("real", f"announce={port_of('real')}", cookie="GUESSED")
    peer = bootnode("--gate", gate, "--bootnodes", registered.first_line())
    assert wait_for_verdict(registered, "refused", peer).startswith("erlang: wrong_cookie")


def test_borrowing_a_real_nodes_name_does_not_cut_its_connection(erl, spec):
    first = erl("first")
    erl("second")
    assert evaluate(first, "net_adm:ping('second@127.0.0.1')") == "pong"
    assert evaluate(first, "monitor_node('second@127.0.0.1', true)") == "true"
    busy = cli.kadgate("auth", "check", spec("first"), "second@127.0.0.1", status=1)
    assert busy.stdout == "refused: busy\n"
    assert evaluate(first, "receive Down -> Down after 200 -> up end") == "up"


def test_the_first_example_of_the_manual(tmp_path):
    script = manual.examples("docs/plugins/erlang.md")[0]
    printed = manual.follow(script, tmp_path, ERL_EPMD_PORT=str(free_port()))
    assert printed.split() == ["pong", "gate@127.0.0.1"]
