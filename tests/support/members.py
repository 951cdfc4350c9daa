"""Credentials for the members of a gated network, made as each plug-in's page says."""

from pathlib import Path
from typing import Callable

from tests.support import web
from tests.support.cli import run
from tests.support.gates import LISTEN, node_id
from tests.support.process import Process
from tests.support.waiting import wait_until

PLUGINS = ["dcp", "ed25519-quic", "erlang", "psyc"]


def _erlang(program: object, folder: Path, names: list[str]) -> list[str]:
    (folder / "cookie").write_text("secret")
    (folder / "cookie").chmod(0o600)
    return [f"erlang:cookie-file={folder}/cookie,epmd=off,name={name}@lab" for name in names]


def _quic(program: object, folder: Path, names: list[str]) -> list[str]:
    specs = [f"ed25519-quic:key-dir={folder / name},name={name}@lab,trust=strict" for name in names]
    for spec, name in zip(specs, names):
        run(program, "auth", spec, "show")
        for other in set(specs) - {spec}:
            run(program, "auth", other, "pin", "add", f"{name}@lab", folder / name / "node.pub")
    return specs


def _dcp(program: object, folder: Path, names: list[str]) -> list[str]:
    def address(name: str) -> str:
        run(program, "key", "new", folder / name)
        return run(program, "auth", f"dcp:key={folder / name}", "address").stdout.strip()

    owner = address("owner")
    for name in names:
        grant = run(program, "auth", f"dcp:key={folder}/owner", "grant", address(name), "90d")
        (folder / f"{name}.grant").write_text(grant.stdout)
    return [f"dcp:key={folder / name},grant={folder / name}.grant,owner={owner}" for name in names]


def _psyc(program: object, folder: Path, names: list[str]) -> list[str]:
    new = "openssl req -x509 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256".split()
    leaf = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE".split()
    for name in "ca", *names:
        files = ("-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem")
        host = () if name == "ca" else (*leaf, "-addext", f"subjectAltName=DNS:{name}.example")
        run(*new, *files, *host, cwd=folder)
    common = f"ca={folder}/ca.pem,allow=*.example"
    return [f"psyc:cert={folder / name}.pem,key={folder / name}.key,{common}" for name in names]


def enrol(plugin: str, program: object, folder: Path, names: list[str]) -> list[str]:
    """A SPEC for each name, without a listener. `program` is the kadgate that makes the files."""
    folder.mkdir(exist_ok=True)
    makers = {"dcp": _dcp, "ed25519-quic": _quic, "erlang": _erlang, "psyc": _psyc}
    return makers[plugin](program, folder, names)


def revoke(plugin: str, program: object, folder: Path, name: str) -> Path:
    """A notice against a member that `enrol` made, and against those revoked there before."""
    notice = folder / f"{name}.notice"
    if plugin == "dcp":
        address = run(program, "auth", f"dcp:key={folder / name}", "address").stdout.strip()
        notice.write_text(run(program, "auth", f"dcp:key={folder}/owner", "revoke", address).stdout)
        return notice
    (folder / "ca.conf").write_text("[ca]\ndefault_ca=ca\ndatabase=index\ndefault_md=sha256\n")
    (folder / "index").touch()
    ca = "openssl ca -config ca.conf -cert ca.pem -keyfile ca.key".split()
    run(*ca, "-revoke", f"{name}.pem", cwd=folder)
    run(*ca, "-gencrl", "-crldays", 30, "-out", notice, cwd=folder)
    return notice


def admitted(node: Process) -> set[str]:
    return {peer["id"] for peer in web.Site(node).json("/admissions")["admitted"]}


def check_they_meet(
    spawn: Callable[..., Process], plugin: str, listener: object, dialler: object, folder: Path
) -> None:
    """Two programs admit each other, with the roles fixed, and neither admits an outsider."""
    a, b = enrol(plugin, dialler, folder / "members", ["a", "b"])
    stranger = enrol(plugin, dialler, folder / "strangers", ["c"])[0]
    (folder / "strangers" / "cookie").write_text("another")
    flags = ("bootnode", "--listen", "127.0.0.1:0", "--private", *web.FLAGS, "--gate")
    first = spawn(listener, *flags, f"{a},{LISTEN}")
    second = spawn(dialler, *flags, b, "--bootnodes", first.first_line())
    spawn(dialler, *flags, stranger, "--bootnodes", first.first_line()).wait_for_log("refused")
    for node, peer in (first, second), (second, first):
        table = wait_until(lambda: web.Site(node).json("/table")["peers"], "a member in the table")
        assert {each["id"] for each in table} == admitted(node) == {node_id(peer)}
