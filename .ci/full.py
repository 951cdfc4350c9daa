"""The steps of .ci/run. One that has passed with the same inputs is not repeated."""

import argparse
import sys

import passes
import schedule
import sudo
from schedule import Lane, Step

FIRST = ("style",)
AS_ROOT = {"debian13"}

# Within a lane, the earlier begins first. So the cheap checks lead, then what others wait for.
STEPS = [
    Step("style", "./run lint style", Lane.MIXED),
    Step("build", "./run build tests", Lane.COMPUTES, FIRST),
    Step("build peers", "tests/interop/peers.sh build", Lane.COMPUTES, FIRST),
    Step("test", "./run test", Lane.MIXED, ("build",)),
    Step("tidy", "./run lint tidy", Lane.COMPUTES, FIRST),
    # It rewrites the folders from which the peers run, and holds the lock on them.
    Step("lint peers", "./run lint peers", Lane.COMPUTES, ("build peers", "lab", "interop")),
    Step("lab", "./run lab", Lane.WAITS, ("build", "build peers")),
    Step("interop", "./run interop", Lane.WAITS, ("build", "build peers")),
    Step("build sanitize", "./run build sanitize", Lane.COMPUTES, FIRST),
    Step("build releases", "./run build releases", Lane.COMPUTES, FIRST),
    Step("promises", "./run promises", Lane.WAITS, ("build", "build releases")),
    Step("sanitize", "./run sanitize", Lane.MIXED, ("build sanitize",)),
    Step("debian13", "./run check-platforms debian13 debian13-meets-host", Lane.MIXED, ("build",)),
    Step("package", "./run check-package", Lane.WAITS, ("build",)),
    Step("build tsan", "./run build tsan", Lane.COMPUTES, FIRST),
    Step("tsan", "./run tsan", Lane.WAITS, ("build tsan",)),
]

PROSE = ["docs/*", "*.md"]
UNIT_TESTS = ["tests/*_test.cc", "tests/tools/*", "tests/fuzz/*"]
SUITES = ["lab/test_*", "interop/test_*", "promises/*", "packaging/*", "platforms/*", "clients/*"]


def suites_but(own: str = "") -> list[str]:
    return [f"tests/{each}" for each in SUITES if each != own]


# The files that each step does not read. Every other file is an input, so one that is forgotten
# here only costs time. Tests follow the manual's examples, so most steps read it. A step that is
# neither here nor a build always runs.
IGNORED = {
    "tidy": [*PROSE, "tests/*.py"],
    "lint peers": [*PROSE, "*.cc", "*.h", "tests/*.py"],
    "lab": [*UNIT_TESTS, *suites_but("lab/test_*")],
    "interop": [*UNIT_TESTS, *suites_but("interop/test_*")],
    "promises": [*PROSE, *UNIT_TESTS, *suites_but("promises/*")],
    "sanitize": suites_but(),
    "debian13": suites_but("platforms/*"),
    "package": [*UNIT_TESTS, *suites_but("packaging/*")],
    "tsan": [*PROSE, "tests/*.py"],
}


def is_build(step: Step) -> bool:
    return step.name.startswith("build")


def with_their_builds(checks: list[Step]) -> list[Step]:
    needed = {name for step in checks for name in step.after}
    return [step for step in STEPS if step in checks or (is_build(step) and step.name in needed)]


def main() -> int:
    parser = argparse.ArgumentParser(prog=".ci/run", description=__doc__)
    parser.add_argument("--again", action="store_true", help="repeat those as well")
    parser.add_argument("--keep-going", action="store_true", help="go on after a failure")
    flags = parser.parse_args()
    checks = [step for step in STEPS if not is_build(step)]
    stamps = {s: passes.stamp(s, IGNORED[s.name]) for s in checks if s.name in IGNORED}
    skipped = [] if flags.again else [s for s, stamp in stamps.items() if passes.has_passed(stamp)]
    for step in skipped:
        print(f"=== {step.name}: has passed with the same inputs")
    passed = []

    def on_pass(step: Step) -> None:
        if step in checks:
            passed.append(step)
        # Unless a file was edited in the meantime.
        if step in stamps and stamps[step] == passes.stamp(step, IGNORED[step.name]):
            passes.record(stamps[step])

    steps = with_their_builds([step for step in checks if step not in skipped])
    if as_root := [step.name for step in steps if step.name in AS_ROOT]:
        if not sudo.keep_consent() and not flags.keep_going:
            print(f"{', '.join(as_root)} needs sudo, which refused. --keep-going runs the rest.")
            return 1
    failed = schedule.run(steps, on_pass, flags.keep_going)
    left = [step.name for step in checks if step not in (*passed, *failed, *skipped)]
    summary = f"steps: {len(passed)} passed, {len(failed)} failed, {len(skipped)} skipped"
    print(summary + (f", {len(left)} not run to the end: {', '.join(left)}" if left else ""))
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
