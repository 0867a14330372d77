"""The values of `kriging` that were chosen by measurement. Misfits are in units of the typical g."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ProcessTuning:
    """How every Gaussian process on the values is fitted, and how its deviations are calibrated."""

    warps: tuple[str, ...] = ("asinh", "log")
    """The kinds of warp that are tried. A steep response is far smoother under one of them."""
    first_evaluations: int = 40
    later_evaluations: int = 10
    ridge_evaluations: int = 50
    """The evaluations of the likelihood from a fresh start, from the last fit, and with a new ridge.
    More take time and gain little, as the next round goes on from where this one stopped."""
    most_starts: int = 3
    restart_growth: float = 1.9
    """Hyperparameters that suited a few calls can be a poor optimum for many. So the search starts afresh
    each time that the calls have grown by this factor, up to `most_starts` times."""
    steady_calls: int = 170
    """With this many calls a search is slow and changes little, so it is not made in every round."""
    most_ridges: int = 3
    """A length for each input cannot follow a bend along a mixture of the inputs, but a ridge can."""
    ridge_penalty: float = 4.0
    """Fitted to pure noise, each entry of a ridge gains up to about this much log likelihood."""
    length_optimism: float = 2
    ridge_optimism: float = 5
    """Lengths and ridges are fitted to the calls that are left out too, so those errors are too small.
    The deviation grows by these factors times the number of lengths and of ridge entries for each call."""
    own_error_share: float = 0.15
    """The share of the variance that is the process's own. The rest follows nearby leave-one-out errors."""
    remote_misfits: float = 2.0
    """Far calls mislead the fit of a rough g at the boundary. So a call where g is of typical size gets a
    nugget of at least so many misfits."""
    rough_caution: float = 1.2
    """A rough g has pockets that no call has shown, so its deviations are widened by this factor."""


@dataclass(frozen=True)
class StructuralTuning:
    """How the member for few calls is fitted."""

    most_calls: int = 160
    most_inputs: int = 40
    """It is tried with no more than these. Its time grows with the cube of both."""
    most_calls_with_records: int = 24
    """Where an input is a discrete variable or a field, it is tried with so many calls beyond the columns."""
    prior_means: tuple[float, ...] = (-4.5, -3.5, 1.3, -7.0, -4.0)
    prior_deviations: tuple[float, ...] = (2.0, 2.0, 0.7, 2.5, 2.0)
    """The normal priors of the logarithms of a, b, ℓ, c and d: slight bends, and little noise."""
    draws: int = 32
    spreads: tuple[float, ...] = (1.3, 0.6, 0.4, 0.2)
    """The posterior is summed over so many points, in passes that close in on it. These are their spreads, in
    prior deviations. Every form gets the first two passes, and the best form gets the rest."""
    apt_misfit: float = 0.12
    trial_calls: int = 5
    """With a larger misfit after so many calls for each input, g is no such response. The member then has no
    advantage over the others."""
    least_weight: float = 0.05
    weight_power: float = 0.75
    """A feature's weight is (|slope| / largest |slope| + least_weight) to this power."""
    upper_limits: tuple[float, ...] = (1.1, 1.6)
    lower_gap: float = 0.5
    """Log warps are tried for a g that cannot pass these multiples of its largest value, and for one that
    cannot fall so far below its least."""


@dataclass(frozen=True)
class PiecesTuning:
    """When a piecewise trend is tried, and when it is kept."""

    most_inputs: int = 12
    """With more inputs, the search for a piecewise trend is slow and seldom finds the pieces."""
    promising_share: float = 0.35
    """Pieces that only roughly fit go wild between the calls, so they must cut the misfit to this share."""


@dataclass(frozen=True)
class Tuning:
    """Which members are tried, when they are tried, and how they are judged."""

    process: ProcessTuning = ProcessTuning()
    structural: StructuralTuning = StructuralTuning()
    pieces: PiecesTuning = PiecesTuning()
    retry_growth: float = 1.3
    """Whatever was tried is tried again when the calls have grown by this factor, which bounds the time."""
    near_value: float = 0.3
    """Calls whose g is within this of 0 weigh alike in a misfit. Others matter less to the boundary."""
    fine_misfit: float = 0.004
    """A fit with a smaller misfit needs nothing more, so no further member or ridge is tried."""
    rough_misfit: float = 0.04
    """With a larger misfit, g is rough, as the peak of a time history is, and the fit is trusted less."""
    distinct_share: float = 0.85
    """If fewer than this share of the values differ, g has plateaus or steps, and is not smooth."""
    calls_per_term: float = 2
    """A least-squares trend needs so many calls for each term, or it explains anything."""
    calls_per_parameter: float = 3
    """A ridge or a weakest link is not linear in its parameters, and needs so many calls for each input."""
    most_jumps: int = 3
    """Each jump doubles the work of a prediction between the calls that bracket it."""
    fewest_links: int = 8
    """With fewer like variables, the process itself or a piecewise trend follows the worst of them."""
    clear_value: float = 0.1
    remote_value: float = 4.0
    """A fit of the values should predict the sign of a call this far from 0. If not, the values mislead.
    Beyond the second size, a wrong sign shows only a pole, as past a buckling load."""
    sign_margin: float = 0.3
    """Values that work place the boundary more finely, so a classifier must cut their loss by this share."""
