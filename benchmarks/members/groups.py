"""The groups of problems, each of which has its own rows in the tables."""

from collections.abc import Iterable

from benchmarks.members import problems, unseen_problems

MEMBER_GROUPS = {"tuned on": problems.MEMBERS, "unseen": unseen_problems.MEMBERS}
GROUPS = MEMBER_GROUPS | {"rough": problems.ROUGH}
PROBLEMS = {name: member for group in GROUPS.values() for name, member in group.items()}
# The least budget that is tried on a problem is the number of its variables and so many calls more.
SPARE_CALLS = 5


def within_reach(names: Iterable[str], budget: int | None) -> list[str]:
    """Leave out the problems that have too many variables for this budget."""
    return [name for name in names if budget is None or budget >= len(PROBLEMS[name].variables) + SPARE_CALLS]
