"""`bootnode --topic` and `topic search`, on real sockets."""

import hashlib
import json
import signal

import pytest

from tests.support import paths, web
from tests.support.cli import kadgate, kadgate_json
from tests.support.gates import wait_for_verdict
from tests.support.waiting import wait_until


def search(entry, *flags, **options):
    found = kadgate_json("topic", "search", "relay", "--bootnodes", entry, *flags, **options)
    return {node["record"] for node in found}


@pytest.mark.parametrize("scheme", ["radius", "topdisc", "both"])
def test_a_provider_that_joins_a_devnet_is_found_within_30_seconds(spawn, bootnode, scheme):
    entry = spawn(paths.KADGATE, "devnet", "--nodes", 50).first_line()
    flags = ("--topic-scheme", scheme)
    bootnode("--bootnodes", entry, "--topic", "other", *flags)
    providers = set()
    for count in (1, 2, 3):
        providers.add(bootnode("--bootnodes", entry, "--topic", "relay", *flags).first_line())
        assert search(entry, "--count", count, "--timeout", "30s", *flags) == providers


def test_a_search_prints_providers_as_they_arrive_until_it_is_stopped(spawn, bootnode):
    entry = spawn(paths.KADGATE, "devnet", "--nodes", 10).first_line()
    running = spawn(
        paths.KADGATE, "topic", "search", "relay", "--bootnodes", entry, "--timeout", "5m", "--json"
    )
    for _ in range(2):
        provider = bootnode("--bootnodes", entry, "--topic", "a", "--topic", "relay")
        assert json.loads(running.read_line())["record"] == provider.first_line()
    assert running.stop(signal.SIGINT) == 0


def test_a_gated_search_finds_members_alone(bootnode, tmp_path):
    cookie = tmp_path / "cookie"
    cookie.write_text("secret")
    cookie.chmod(0o600)

    def gate(name):
        return "--gate", f"erlang:cookie-file={cookie},name={name}@127.0.0.1,listen=127.0.0.1:0"

    hub = bootnode(*gate("entry"))
    entry = hub.first_line()
    member = bootnode("--bootnodes", entry, "--topic", "relay", *gate("member")).first_line()
    wait_for_verdict(hub, "refused", bootnode("--bootnodes", entry, "--topic", "relay"))
    assert search(entry, "--count", 1, *gate("first")) == {member}
    assert search(entry, "--timeout", "2s", *gate("second")) == {member}


@pytest.mark.parametrize(
    "scheme, cause", [("both", 'no provider of "relay"'), ("none", "speaks the --topic-scheme")]
)
def test_finding_nothing_is_a_failure_with_its_cause(bootnode, scheme, cause):
    entry = bootnode("--topic-scheme", scheme).first_line()
    done = kadgate("topic", "search", "relay", "--bootnodes", entry, "--timeout", "2s", status=1)
    assert done.stdout == ""
    assert cause in done.stderr


@pytest.mark.parametrize(
    "flags, cause",
    [
        (("--topic-scheme", "tickets"), "takes both, radius, topdisc or none"),
        (("--topic-scheme", "none", "--topic", "relay"), "topic discovery is off"),
        (("--topic", ""), "the name is empty"),
        (("--enr", "td=02"), '"td" is set by topic discovery'),
    ],
)
def test_wrong_flags_are_named(flags, cause):
    assert cause in kadgate("bootnode", "--listen", "127.0.0.1:0", *flags, status=2).stderr


def test_a_topic_may_be_given_by_its_id_and_a_name_of_hex_digits_is_still_a_name(bootnode):
    topic = hashlib.sha256(b"chat").hexdigest()
    start = ("--bootnodes", bootnode().first_line())
    by_id = bootnode(*start, "--topic-id", topic).first_line()
    by_name = bootnode(*start, "--topic", topic).first_line()
    for search, provider in (["chat"], by_id), ([topic, "--by-id"], by_id), ([topic], by_name):
        found = kadgate_json("topic", "search", *search, "--count", 1, *start)
        assert [each["record"] for each in found] == [provider]
    assert "64 hex" in kadgate("topic", "search", "chat", "--by-id", *start, status=2).stderr


def test_a_registrar_that_announces_only_ng_is_given_ads(bootnode):
    registrar = bootnode("--topic-scheme", "none", "--enr", "ng=01", *web.FLAGS)
    bootnode("--bootnodes", registrar.first_line(), "--topic", "chat")
    # It does not in truth speak TopDisc, and so counts each REGTOPIC as unexpected.
    dropped = 'kadgate_dropped_packets_total{reason="unexpected_message"}'
    wait_until(lambda: web.Site(registrar).metrics()[dropped] > 0)


def test_ng_is_announced_unless_the_record_has_no_room_for_it(bootnode):
    def entries(*flags):
        return kadgate_json("enr", "show", bootnode(*flags).first_line())[0]["entries"]

    assert entries()["ng"] == "01"
    # With this, the record has exactly the 300 bytes allowed.
    full = entries("--enr", "big=" + "ab" * 127)
    assert "ng" not in full and full["topic-discovery"] == "01"
