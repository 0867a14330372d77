"""Members that were written after the tuning. No method may be tuned on these.

Each entry is a `Member`, as in problems.py. `python -m benchmarks.members.references NAME` samples its
reference, and `python -m benchmarks.members peers` adds the peers' runs of it.
"""

from benchmarks.members.member import Member

MEMBERS: dict[str, Member] = {}
