"""The groups of problems, each of which has its own rows in the tables."""

from benchmarks.members import problems, unseen_problems

MEMBER_GROUPS = {"tuned on": problems.MEMBERS, "unseen": unseen_problems.MEMBERS}
GROUPS = MEMBER_GROUPS | {"rough": problems.ROUGH}
PROBLEMS = {name: member for group in GROUPS.values() for name, member in group.items()}
