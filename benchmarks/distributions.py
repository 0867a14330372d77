"""Whether SciPy's distribution objects could serve as our families: as exact in the tails, and as quick.

Each family is measured in three forms: ours, SciPy's frozen distribution, and SciPy's newer kind from
`make_distribution`. SciPy's get the best use of their methods: each tail is computed from its own side, and
in logarithms where they offer that. The oracle is the distribution function in mpmath, to 400 digits.
"""

import math
import subprocess
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import mpmath as mp  # type: ignore[import-untyped]
import numpy as np
from scipy import special, stats

import wavis_plugins as wavis
from benchmarks.pages import markdown
from wavis_plugins.host.contracts import Array

DEPTHS = (1, 3, 5, 6, 7, 8, 10, 15, 20, 30, 37)
# A map holds at a depth if it is right to this many standard deviations, and a log density to this much.
TOLERANCE = 1e-6
SIZES = (1, 100, 100_000)
VARIABLES = 5000


class Family(NamedTuple):
    ours: Callable[[], wavis.Marginal]
    scipys: Any
    shapes: dict[str, float]
    cdf: Callable[[Any], Any]


def _by_moments(ours: Any, scipys: Any, cdf: Callable[[Any], Any], **shapes: float) -> Family:
    return Family(partial(ours, scipys.mean(**shapes), scipys.std(**shapes)), scipys, shapes, cdf)


def _truncated(lower: float, upper: float, mu: float) -> Family:
    def cdf(x: Any) -> Any:
        return (mp.ncdf(x - mu) - mp.ncdf(lower - mu)) / (mp.ncdf(upper - mu) - mp.ncdf(lower - mu))

    shapes = {"a": lower - mu, "b": upper - mu, "loc": mu}
    return Family(partial(wavis.TruncatedNormal, mu, 1, lower, upper), stats.truncnorm, shapes, cdf)


# A variable with two bounds ends at 0, where a float has the digits to show how well the upper tail is kept.
FAMILIES = {
    "normal": _by_moments(wavis.Normal, stats.norm, mp.ncdf),
    "lognormal": _by_moments(wavis.Lognormal, stats.lognorm, lambda x: mp.ncdf(4 * mp.log(x)), s=0.25),
    "gumbel": _by_moments(wavis.Gumbel, stats.gumbel_r, lambda x: mp.exp(-mp.exp(-x))),
    "gumbel-min": _by_moments(wavis.GumbelMin, stats.gumbel_l, lambda x: -mp.expm1(-mp.exp(x))),
    "weibull": _by_moments(wavis.Weibull, stats.weibull_min, lambda x: -mp.expm1(-(x**3)), c=3),
    "frechet": _by_moments(wavis.Frechet, stats.invweibull, lambda x: mp.exp(-(x**-5)), c=5),
    "gamma": _by_moments(wavis.Gamma, stats.gamma, lambda x: mp.gammainc(2.5, 0, x, regularized=True), a=2.5),
    "beta": _by_moments(
        partial(wavis.Beta, lower=-1, upper=0),
        stats.beta,
        lambda x: mp.betainc(2, 5, 0, x + 1, regularized=True),
        a=2,
        b=5,
        loc=-1,
    ),
    "exponential": Family(partial(wavis.Exponential, 1), stats.expon, {}, lambda x: -mp.expm1(-x)),
    "uniform": Family(partial(wavis.Uniform, -1, 0), stats.uniform, {"loc": -1}, lambda x: x + 1),
    "triangular": Family(
        partial(wavis.Triangular, -1, -0.75, 0),
        stats.triang,
        {"c": 0.25, "loc": -1},
        lambda x: 4 * (x + 1) ** 2 if x < -0.75 else 1 - 4 * x**2 / 3,
    ),
    "truncated-normal": _truncated(0, math.inf, mu=2),
}


class Frozen:
    """A frozen distribution of SciPy's, with the three maps of a `Marginal`."""

    def __init__(self, family: Family) -> None:
        self.own = family.scipys(**family.shapes)
        self.logpdf = self.own.logpdf

    def from_normal(self, z: Array) -> Array:
        return _by_side(z, lambda z: self.own.ppf(special.ndtr(z)), lambda z: self.own.isf(special.ndtr(-z)))

    def to_normal(self, x: Array) -> Array:
        below, above = self.own.logcdf(x), self.own.logsf(x)
        return np.sign(above - below) * special.ndtri_exp(np.minimum(below, above))


class Newer:
    """The same for a distribution from `make_distribution`."""

    def __init__(self, family: Family, kind: Any) -> None:
        shapes = dict(family.shapes)
        shift = shapes.pop("loc", 0.0)
        self.own = 1.0 * kind(**shapes) + shift
        self.logpdf = self.own.logpdf

    def from_normal(self, z: Array) -> Array:
        own = self.own
        return _by_side(z, lambda z: own.icdf(special.ndtr(z)), lambda z: own.iccdf(special.ndtr(-z)))

    def to_normal(self, x: Array) -> Array:
        below, above = self.own.logcdf(x), self.own.logccdf(x)
        return np.sign(above - below) * special.ndtri_exp(np.minimum(below, above))


def _by_side(z: Array, low: Callable[[Array], Array], high: Callable[[Array], Array]) -> Array:
    return np.piecewise(z, [z < 0], [low, high])


def _holds(form: Any, family: Family, z: float) -> bool:
    """Return whether all three maps are right at this z."""
    x = form.from_normal(np.array([z]))
    if not np.isfinite(x[0]) or x[0] == 0:  # it has overflowed, or rounded to a bound at 0
        return False
    point = mp.mpf(x[0])
    tail = family.cdf(point) if z < 0 else 1 - family.cdf(point)
    density = mp.diff(family.cdf, point, h=abs(point) * mp.mpf(10) ** -30)
    if not (tail > 0 and density > 0):
        return False
    exact_z = -np.sign(z) * special.ndtri_exp(float(mp.log(tail)))
    errors = z - exact_z, form.to_normal(x)[0] - exact_z, form.logpdf(x)[0] - float(mp.log(density))
    return bool(np.abs(errors).max() < TOLERANCE)


def _reach(form: Any, family: Family, side: int) -> int:
    """Return the last of `DEPTHS` out to which the maps hold on this side."""
    reach = 0
    for depth in DEPTHS:
        if not _holds(form, family, side * float(depth)):
            break
        reach = depth
    return reach


def _seconds(call: Callable[[], object], number: int) -> float:
    return min(timeit.repeat(call, number=number, repeat=2, timer=time.process_time)) / number


def _times(form: Any, size: int) -> str:
    """Return the microseconds that `from_normal`, `to_normal` and `logpdf` take for so many values."""
    z = np.random.default_rng(0).standard_normal(size)
    x = form.from_normal(z)
    calls = partial(form.from_normal, z), partial(form.to_normal, x), partial(form.logpdf, x)
    return " / ".join(f"{1e6 * _seconds(call, 1 if size > 1000 else 20):.0f}" for call in calls)


def _import_seconds(module: str) -> float:
    code = f"import time, numpy; t = time.process_time(); import {module}; print(time.process_time() - t)"
    return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(3))


def main() -> None:
    mp.mp.dps = 400
    warnings.simplefilter("ignore")
    rows = []
    for name in sys.argv[1:] or FAMILIES:
        family = FAMILIES[name]
        makers: dict[str, Callable[[], Any]] = {
            "ours": family.ours,
            "frozen": partial(Frozen, family),
            "newer": partial(Newer, family, stats.make_distribution(family.scipys)),
        }
        for label, make in makers.items():
            form = make()
            try:
                reach = f"−{_reach(form, family, -1)} to {_reach(form, family, 1)}"
                times = [_times(form, size) for size in SIZES]
            except TypeError:  # SciPy 1.17 raises it in the upper tail of some of the newer kind
                reach, times = "raises TypeError", ["–"] * len(SIZES)
            rows.append([name, label, reach, *times, f"{VARIABLES * _seconds(make, 20):.2f}"])
    sizes = [f"µs for {size:,}" for size in SIZES]
    print(markdown(["family", "form", "exact for z", *sizes, f"s to make {VARIABLES:,}"], rows))
    for module in ("scipy.special", "scipy.stats"):
        print(f"Importing {module} takes {_import_seconds(module):.2f} s.")


if __name__ == "__main__":
    main()
