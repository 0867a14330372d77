"""The values of the reduced model that were chosen by measurement."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Tuning:
    # More storeys than these are slower, and the read-out follows a taller frame as well without them.
    most_storeys: int = 6
    # One standard deviation of any variable moves these parameters by about so much, before any call.
    moved: dict[str, float] = field(
        default_factory=lambda: {"period": 0.05, "scale": 0.03, "strength": 0.1, "ductility": 0.2, "damping": 0.2}
    )
    # A call's misfit is so many times the root mean square error of its history, as a share of its peak, and
    # so many times the error in the logarithm of its peaks.
    path_weight: float = 25
    peak_weight: float = 8
    # The loss of a call with the misfit r is weight · log(1 + r² / width), so that no one call rules the fit.
    loss_weight: float = 12
    loss_width: float = 3
    # The storeys move much alike, so the read-out needs a ridge of this share.
    ridge: float = 1e-3
    off: float = 0
    # A first fit takes so many steps from each start, and then the second number. A refit takes the third.
    trial_steps: int = 5
    first_steps: int = 8
    later_steps: int = 6
    # The finite differences shrink between these numbers of prior deviations. Wide ones step over small dips.
    differences: tuple[float, float] = (0.15, 0.04)


TUNING = Tuning()
