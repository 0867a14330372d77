"""The values in this folder that were chosen by measurement."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PocketTuning:
    """The pockets of failure that the first round searches for."""

    pocket_probability: float = 0.03
    """The search for pockets of failure aims at pockets that hold this probability."""
    missed_pockets: float = 0.015
    """It stops when it has hit all but this share of them."""
    tolerated_pockets: float = 0.25
    """It is not made again while an earlier study's calls miss less than this share."""
    pocket_std: float = 1.15
    """The deviation of the pockets' centres. Pockets reach further out than standard normal draws do."""


@dataclass(frozen=True)
class Tuning:
    """Each field trades calls or time against error. Distances are in standard deviations."""

    neighbours_per_variable: int = 20
    """A boundary is fitted to this many of the nearest calls for each variable, which keeps the fit local."""
    spare_neighbours: int = 600
    """But it uses at most this many more calls than there are variables, which bounds its time."""
    explained_share: float = 0.85
    """A fitted direction must explain this share of the squared mean of a surrogate's many failures."""
    chance_factor: float = 4.0
    """That squared mean is first reduced by this many times the part of it that chance explains."""
    stray_share: float = 0.03
    """This share of a mode's weight may be strays from another mode, which lie far short of its boundary."""
    leading_moment: float = 1.5
    """Failures are clustered along directions whose second moment exceeds this. The standard normal has 1."""
    longest_link: float = 0.7
    """Two failures are in different modes if no chain of links shorter than this joins them."""
    link_per_axis: float = 0.4
    """A link may be this much longer for each axis, since points lie further apart in more dimensions."""
    first_step: float = 0.6
    """The first step of the chains in subset simulation, from which it adapts within a few sweeps."""
    wide_std: float = 2.5
    """The deviation of the first wide draws. A mode at β = 4 then holds one draw in twenty."""
    least_shift: float = 0.35
    """A smaller mean of the failures is taken for noise, which would add up over many variables."""
    even_tail_share: float = 0.5
    """This share of the draws in single variables' tails is spread evenly, as a sample misses some modes."""


TUNING, SEARCH = Tuning(), PocketTuning()
