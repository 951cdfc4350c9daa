"""Flags from KADGATE_ variables: below the command line, above the config file."""

import json
import os

import pytest

from tests.support import paths
from tests.support.cli import kadgate, kadgate_json


def with_variables(**variables):
    return dict(os.environ, **{f"KADGATE_{name}": value for name, value in variables.items()})


@pytest.fixture
def entries(spawn):
    def of_a_bootnode(*args, **variables):
        node = spawn(paths.KADGATE, "bootnode", *args, env=with_variables(**variables))
        return kadgate_json("enr", "show", node.first_line())[0]["entries"]

    return of_a_bootnode


def test_the_command_line_beats_the_environment_which_beats_the_file(entries, tmp_path):
    config = tmp_path / "kadgate.toml"
    config.write_text('listen = "127.0.0.1:0"\nenr = ["from=01"]')
    assert entries(CONFIG=str(config))["from"] == "01"
    assert entries(CONFIG=str(config), ENR="from=02")["from"] == "02"
    assert entries("--enr", "from=03", CONFIG=str(config), ENR="from=02")["from"] == "03"


def test_lines_and_numbered_variables_repeat_a_flag(entries):
    found = entries(LISTEN="127.0.0.1:0\r", ENR="a=01\n b=02\r\n\n", ENR_10="d=04", ENR_2="c=03")
    assert [found[key] for key in "abcd"] == ["01", "02", "03", "04"]


@pytest.mark.parametrize("text", ["true", "1", "yes", "ON", "false", "0", "no", "Off"])
def test_a_switch_takes_the_usual_words(tmp_path, text):
    output = kadgate("key", "new", tmp_path / "key", env=with_variables(JSON=text)).stdout
    assert output.startswith("{") == (text in ("true", "1", "yes", "ON"))


@pytest.mark.parametrize(
    "name, value, cause",
    [
        ("LISTEN", "nowhere", 'KADGATE_LISTEN: --listen: "nowhere" is not'),
        ("REQUEST_TIMEOUT", "soon", 'KADGATE_REQUEST_TIMEOUT: --request-timeout: "soon" is not'),
        ("LOG_LEVEL", "loud", "KADGATE_LOG_LEVEL: --log-level takes"),
        ("PRIVATE", "perhaps", "KADGATE_PRIVATE: --private"),
        ("PRIVATE", "", "KADGATE_PRIVATE: --private: it is empty"),
        ("DATADIR", "a\nb", "KADGATE_DATADIR: --datadir"),
        ("NETRESTRICT", "", "KADGATE_NETRESTRICT: --netrestrict"),
        ("GATE", "", "(the environment sets KADGATE_GATE)"),
    ],
)
def test_a_bad_value_stops_start_up_and_names_its_variable(name, value, cause):
    flags = ("--listen", "127.0.0.1:0") * (name == "GATE")  # A gate starts after the socket.
    done = kadgate("bootnode", *flags, env=with_variables(**{name: value}), status=2)
    assert cause in done.stderr


def test_a_bad_value_in_the_config_file_names_its_line(tmp_path):
    (tmp_path / "a.toml").write_text('\nlog-level = "loud"')
    done = kadgate("bootnode", "--config", "a.toml", cwd=tmp_path, status=2)
    assert "a.toml:2: --log-level takes" in done.stderr


def test_a_near_miss_is_warned_of_and_other_variables_are_left_alone(bootnode):
    env = with_variables(GATES="x", DATA_DIR="x", PORT="udp://x", DATADIR="x", HELP="1")
    done = kadgate("ping", bootnode().first_line(), "--json", env=env)
    assert "rtt_ms" in json.loads(done.stdout)
    assert [line.split("warning: ")[1] for line in done.stderr.splitlines()] == [
        "KADGATE_DATA_DIR is ignored; the variable for --datadir is KADGATE_DATADIR",
        "KADGATE_GATES is ignored; the variable for --gate is KADGATE_GATE",
    ]
