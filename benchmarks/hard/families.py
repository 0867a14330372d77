"""The kinds of hard problem. Failure is g <= 0, and NaN is a collapse."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special, stats

import wavis_plugins as wavis
from benchmarks.hard.shaking import TIME_STEP, ground_motion, peak_drift_ratios, record
from wavis_plugins.host.contracts import Array

FLOOR_MASS = 1e5
NOISE_STEPS, COARSE_STEPS = 800, 4
# Nodes and weights for the mean of a function of one standard normal variable.
NODES = np.linspace(-9, 9, 3601)
WEIGHTS = stats.norm.pdf(NODES) * (NODES[1] - NODES[0])


@dataclass(frozen=True)
class Problem:
    variables: dict[str, Any]
    margins: Callable[[Array], Array]
    """Of rows of the variables' values: one number a row, or one for each member of a series system."""
    pf: float = math.nan
    pf_cov: float = 0.0
    """The error of a reference that was sampled."""
    cheap_margins: Callable[[Array], Array] | None = None

    def sampled(self, pf: float, cov: float) -> Self:
        return replace(self, pf=pf, pf_cov=cov)

    def g(self, **x: Any) -> Array:
        return self._least(self._rows(x))

    def components(self, **x: Any) -> dict[str, Array]:
        return {f"g{i}": column for i, column in enumerate(self.margins(self._rows(x)).T)}

    def cheap_g(self, **x: Any) -> Array:
        assert self.cheap_margins
        return self.cheap_margins(self._rows(x))

    def standard_g(self, u: Array) -> Array:
        """In standard normal space."""
        columns = [each.from_normal(z) for each, z in zip(self.variables.values(), u.T, strict=True)]
        return self._least(np.transpose(columns))

    def _rows(self, x: dict[str, Any]) -> Array:
        return np.column_stack([x[name] for name in self.variables])

    def _least(self, x: Array) -> Array:
        return self.margins(x).reshape(len(x), -1).min(axis=1)


@dataclass(frozen=True, kw_only=True)
class Building(Problem):
    """With what it takes to build the same in another solver."""

    storeys: int
    record: int
    limit: float
    hardening: float


def _numbered(prefix: str, variables: Sequence[Any]) -> dict[str, Any]:
    return {f"{prefix}{i}": variable for i, variable in enumerate(variables)}


def _normals(count: int, prefix: str = "x") -> dict[str, Any]:
    return _numbered(prefix, [wavis.Normal(0, 1)] * count)


def _diagonal(x: Array) -> Array:
    return x.sum(axis=1) / math.sqrt(x.shape[1])


def switch(dim: int, position: int, at: float, beta: float = 4.75, loss: float = 6.0) -> Problem:
    """A plane, and one variable that does nothing until, further out than `at`, it costs `loss`."""

    def margins(x: Array) -> Array:
        return beta - _diagonal(np.delete(x, position, axis=1)) - loss * (x[:, position] / at > 1)

    thrown = special.ndtr(-abs(at))
    pf = (1 - thrown) * special.ndtr(-beta) + thrown * special.ndtr(loss - beta)
    return Problem(_normals(dim), margins, pf)


def islands(level: float, height: float, period: float = 1.0) -> Problem:
    """Rastrigin's function, as Echard, Gayton and Lemaire (2011) changed it: many small failure domains."""

    def term(x: Array) -> Array:
        return x**2 - height * np.cos(2 * np.pi * x / period)

    terms = np.sort(term(special.ndtri((np.arange(10**6) + 0.5) / 10**6)))
    pf = 1 - np.searchsorted(terms, level - terms).mean() / len(terms)
    return Problem(_normals(2), lambda x: level - term(x).sum(axis=1), pf)


def building(
    storeys: int, number: int, pga: float, limit: float, hardening: float = 0.03, collapse: float = math.inf
) -> Building:
    """Each storey's drift ratio under the record of this number. Past a drift of `collapse` there is none."""
    taper, motion = 1 - 0.6 * np.square(np.arange(storeys) / storeys), record(number)
    variables = {
        "pga": wavis.Lognormal(pga, cov=0.35),
        "mass": wavis.Lognormal(FLOOR_MASS, cov=0.1),
        "damping": wavis.Lognormal(0.8, cov=0.3),
        **_numbered("k", [wavis.Lognormal(mean, cov=0.12) for mean in 4e7 * storeys**0.8 * taper]),
        **_numbered("fy", [wavis.Lognormal(mean, cov=0.12) for mean in 2.5e5 * storeys * taper]),
    }

    def margins(x: Array) -> Array:
        stiffness, strength = np.hsplit(x[:, 3:], 2)
        drifts = peak_drift_ratios(
            np.outer(x[:, 0], motion),
            mass=x[:, 1],
            damping=x[:, 2],
            stiffness=stiffness,
            strength=strength,
            hardening=hardening,
        )
        return np.where(drifts.max(axis=1, keepdims=True) > collapse, np.nan, limit - drifts)

    return Building(variables, margins, storeys=storeys, record=number, limit=limit, hardening=hardening)


def random_motion(pulses: int, limit: float, strength: float) -> Problem:
    """One storey under 8 s of random ground motion. Its cheap model takes steps four times as long."""
    variables = {"k": wavis.Lognormal(1.6e7, cov=0.1), "fy": wavis.Lognormal(strength, cov=0.1)}
    # The motion's spectral density is the same for any number of pulses.
    intensity = 1.5 * math.sqrt(pulses / 200)

    def margins(x: Array, stride: int) -> Array:
        ground = ground_motion(intensity * x[:, 2:].repeat(NOISE_STEPS // pulses, axis=1))
        return (
            limit
            - peak_drift_ratios(
                ground.reshape(len(x), NOISE_STEPS // stride, stride).mean(axis=2),
                mass=FLOOR_MASS,
                damping=1.2,
                stiffness=x[:, [0]],
                strength=x[:, [1]],
                hardening=0.05,
                time_step=stride * TIME_STEP,
            ).ravel()
        )

    return Problem(
        variables | _normals(pulses, "w"),
        lambda x: margins(x, 1),
        cheap_margins=lambda x: margins(x, COARSE_STEPS),
    )


def weakest_section(sections: int, length: float) -> Problem:
    """A simply supported beam under a uniform load, whose capacity is a lognormal field along the span."""
    places = np.linspace(0, 1, 2 * sections + 1)[1::2]
    mixing = np.linalg.cholesky(np.exp(-np.abs(np.subtract.outer(places, places)) / length))
    moments = 4 * places * (1 - places)
    load = wavis.Gumbel(50 + 5 * np.euler_gamma, 5 * np.pi / math.sqrt(6))
    return Problem(
        {"q": load} | _normals(sections, "z"),
        lambda x: 110 * np.exp(0.15 * x[:, 1:] @ mixing.T) - np.outer(x[:, 0], moments),
    )


def service_life(years: int, resistance: float, decay: float, load_std: float = 12.0) -> Problem:
    """A resistance that decays, against the largest load of each year."""
    first, load = wavis.Lognormal(resistance, cov=0.1), wavis.Gumbel(80, load_std)
    left, scale = 1 - decay * np.arange(years), load_std * math.sqrt(6) / np.pi
    log_survival = stats.gumbel_r.logcdf(
        np.outer(first.from_normal(NODES), left), 80 - np.euler_gamma * scale, scale
    ).sum(axis=1)
    return Problem(
        {"R": first} | _numbered("S", [load] * years),
        lambda x: np.outer(x[:, 0], left) - x[:, 1:],
        WEIGHTS @ -np.expm1(log_survival),
    )


def plane(dim: int, beta: float) -> Problem:
    return Problem(_normals(dim), lambda x: beta - _diagonal(x), special.ndtr(-beta))


def two_sided(dim: int, beta: float, curvature: float) -> Problem:
    """Two opposite modes, both bent along the difference of the first two variables."""
    return Problem(
        _normals(dim),
        lambda x: beta + curvature * (x[:, 0] - x[:, 1]) ** 2 - np.abs(_diagonal(x)),
        2 * WEIGHTS @ special.ndtr(-beta - 2 * curvature * NODES**2),
    )


def bent_plane(dim: int, beta: float, curvature: float, bent: int) -> Problem:
    """A plane whose slopes fall off from one variable to the next, bent along `bent` further variables."""
    slopes = np.cos(np.arange(dim - bent)) / np.sqrt(1 + np.arange(dim - bent))
    slopes /= np.linalg.norm(slopes)
    return Problem(
        _normals(dim),
        lambda x: beta - x[:, bent:] @ slopes - curvature * np.square(x[:, :bent]).sum(axis=1),
        stats.chi2(bent).expect(lambda square: special.ndtr(curvature * square - beta), epsabs=0),
    )


def sum_of_loads(count: int, shape: float, pf: float) -> Problem:
    """The sum of skewed loads, each a gamma variable of this shape and a mean of 1."""
    capacity = stats.gamma.isf(pf, count * shape) / shape
    loads = _numbered("S", [wavis.Gamma(1, cov=shape**-0.5)] * count)
    return Problem(loads, lambda x: capacity - x.sum(axis=1), pf)
