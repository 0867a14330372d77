"""A program written against a release keeps working."""

from pathlib import Path

from release.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("surface-*.txt"))


def optional(lines, owner):
    return {line.split()[-1] for line in lines if line.startswith(f"{owner} can do without ")}


def required(lines):
    taken = [line.split(" takes ") for line in lines if " takes " in line and " at " not in line]
    return {(owner, name) for owner, name in taken if name not in optional(lines, owner) and name[0] != "_"}


def test_every_released_name_argument_flag_and_key_is_still_there():
    today = surface()
    assert RELEASES
    for path in RELEASES:
        released = set(path.read_text(encoding="utf-8").splitlines())
        assert sorted(released - today) == []
        assert {pair for pair in required(today) - required(released) if pair[0] in released} == set()
