"""Every flag of a release is still there, also in a config file and in the environment."""

import json
import os
import re
from pathlib import Path

from tests.promises.compare import lost
from tests.promises.release import TODAY, since
from tests.support import web
from tests.support.cli import kadgate_json, run
from tests.support.help import commands

PLUGIN_COMMAND = r"(?:^ +|\| )([a-z-]+(?: [a-z]+)?)"


def test_every_command_keeps_its_flags_arguments_and_defaults(release):
    def flags(program):
        return {name: set(each.items()) for name, each in commands(program).items()}

    old = flags(release.program)
    assert ("--request-timeout", "1s") in old["bootnode"]
    assert lost(old, flags(TODAY)) == {}


def test_every_flag_is_still_a_key_of_the_config_file(release):
    """The first unknown key ends the command, so the last must be the only one."""
    takers = {name: own for name, own in commands(release.program).items() if "--config" in own}
    assert "bootnode" in takers
    for name, own in takers.items():
        keys = {flag[2:] for flag in own if flag.startswith("--")} - {"help", "config", "neighbors"}
        Path("a.toml").write_text("".join(f"{key} = []\n" for key in [*keys, "zzz"]))
        words = (*name.split(), *(word for word in own if word.isupper()), "--config", "a.toml")
        for program in release.program, TODAY:
            assert 'unknown key "zzz"' in run(program, *words, status=2).stderr


def check_settings(spawn, program, *flags, **options):
    node = spawn(program, "bootnode", *flags, **options)
    (shown,) = kadgate_json("enr", "show", json.loads(node.first_line())["record"])
    assert [shown["entries"][key] for key in ("ip", "a", "b")] == ["127.0.0.7", "01", "02"]
    assert web.Site(node).metrics()["kadgate_topics_advertised"] == 2


def test_a_config_file_means_the_same(release, spawn):
    Path("a.toml").write_text(
        'listen = "127.0.0.7:0"\nhttp = "127.0.0.1:0"\njson = true\nlog-level = "info"\n'
        'enr = ["a=01", "b=02"]\ntopic = ["one", 2]\n'
    )
    for program in release.program, TODAY:
        check_settings(spawn, program, "--config", "a.toml")


@since(2)
def test_the_environment_means_the_same_and_wins_over_the_file(release, spawn):
    Path("a.toml").write_text('listen = "127.0.0.8:0"\nhttp = "127.0.0.1:0"\nlog-level = "error"')
    variables = dict(CONFIG="a.toml", LISTEN="127.0.0.7:0", JSON="on", LOG_LEVEL="info")
    variables.update(ENR="a=01\nb=02", TOPIC_1="one", TOPIC_2="two")
    env = dict(os.environ, **{f"KADGATE_{name}": value for name, value in variables.items()})
    for program in release.program, TODAY:
        check_settings(spawn, program, env=env)


def test_every_plugin_keeps_its_record_key_transport_options_and_commands(release):
    def described(program):
        lines = map(json.loads, run(program, "auth", "list", "--json").stdout.splitlines())
        return {
            each["name"]: {each["record_key"], each["transport"]}
            | set(re.findall(r"[\w-]+=", each["help"]))
            | set(re.findall(PLUGIN_COMMAND, each["help"].partition("ommands:")[2], re.M))
            for each in lines
        }

    old = described(release.program)
    assert {"owner=", "show-grant"} <= old["dcp"] and "pin add" in old["ed25519-quic"]
    assert lost(old, described(TODAY)) == {}
