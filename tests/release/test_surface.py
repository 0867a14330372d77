"""A program written against a release keeps working."""

from pathlib import Path

from release.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("surface-*.txt"))
# The names that were removed on purpose, with their members. The changelog gives an upgrade step for each.
REMOVED = [
    "FindsDiscontinuities",
    "FitsMargins",
    "KnowsComponents",
    "PredictsG",
    "ServesValues",
    "SystemPredictor",
]


def is_removed(line):
    return any(name in REMOVED for name in line.split()[0].split("."))


def optional(lines, owner):
    return {line.split()[-1] for line in lines if line.startswith(f"{owner} can do without ")}


def required(lines):
    taken = [line.split(" takes ") for line in lines if " takes " in line and " at " not in line]
    return {(owner, name) for owner, name in taken if name not in optional(lines, owner) and name[0] != "_"}


def test_every_released_name_argument_flag_and_key_is_still_there():
    today = surface()
    assert RELEASES
    assert not any(map(is_removed, today))
    for path in RELEASES:
        released = set(path.read_text(encoding="utf-8").splitlines())
        assert sorted(line for line in released - today if not is_removed(line)) == []
        assert {pair for pair in required(today) - required(released) if pair[0] in released} == set()


def test_each_removed_name_is_named_in_the_changelog():
    changelog = (Path(__file__).parents[2] / "CHANGELOG.md").read_text(encoding="utf-8")
    assert [name for name in REMOVED if f"`{name}`" not in changelog] == []
