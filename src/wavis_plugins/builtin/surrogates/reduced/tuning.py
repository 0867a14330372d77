"""The values of the reduced model that were chosen by measurement."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ErrorTuning:
    """The priors of what the stick leaves unexplained."""

    # Before any call, each error has about this deviation, which counts as so many calls.
    usual_error: float = 0.07
    prior_calls: float = 4
    # Its logarithm grows at this slope with the response's excess over the elastic one.
    scatter_by_excess: float = 0.5
    # An error's mean has terms of about these sizes: a constant, the level, the excess and the level's
    # square, and then each variable.
    level_terms: tuple[float, ...] = (0.05, 0.04, 0.08, 0.03)
    variable_term: float = 0.025
    # A record's own function has a constant of about the first size, and parts of the second at three levels.
    # Their size differs between the records as under Student's distribution with so many degrees of freedom.
    record_terms: tuple[float, tuple[float, float, float]] = (0.025, (0.02, 0.045, 0.065))
    record_freedom: float = 1


@dataclass(frozen=True)
class FitTuning:
    """The loss of a stick, and its read-out."""

    # One standard deviation of any variable moves these parameters by about so much, before any call.
    moved: dict[str, float] = field(
        default_factory=lambda: {
            "period": 0.05,
            "scale": 0.03,
            "strength": 0.1,
            "ductility": 0.2,
            "damping": 0.2,
            "strength slope": 0.07,
            "coupling strength": 0.3,
        }
    )
    # A call's misfit is so many times the root mean square error of its history, as a share of its peak, and
    # so many times the error in the logarithm of its peaks.
    path_weight: float = 25
    peak_weight: float = 5
    # The loss of a call with the misfit r is weight · log(1 + r² / width), so that no one call rules the fit.
    loss_weight: float = 12
    loss_width: float = 3
    # The storeys move much alike, so the read-out needs a ridge of this share.
    ridge: float = 1e-3
    # The drift of one storey takes in the stick's other storeys only against this ridge.
    other_storeys: float = 100
    # The finite differences shrink between these numbers of prior deviations. Wide ones step over small dips.
    differences: tuple[float, float] = (0.25, 0.05)


@dataclass(frozen=True)
class Tuning:
    """Which sticks are fitted, when, and how finely they are tabulated."""

    fit: FitTuning = field(default_factory=FitTuning)
    errors: ErrorTuning = ErrorTuning()
    # More storeys than these are slower, and the read-out follows a taller frame as well without them.
    most_storeys: int = 8
    # A read-out that is free to mix the storeys always fits better, so it must win by this share of the loss.
    free_margin: float = 0.15
    # A first fit takes so many steps from each start, and then the second number. A refit takes the third.
    trial_steps: int = 5
    first_steps: int = 8
    later_steps: int = 6
    # No stick is fitted to fewer calls than the first number, or to more than the second. One call in so many
    # is held out to test it, and it is fitted again when the calls have grown by the last factor.
    fewest_calls: int = 10
    most_calls: int = 80
    held_out_step: int = 4
    refit_growth: float = 1.7
    # It is fitted from the start again once the calls' peaks have grown by this factor.
    stronger_calls: float = 2.5
    # A table has at most so many sticks, and its periods lie about this logarithm apart.
    most_sticks: int = 150_000
    period_spacing: float = 0.03
