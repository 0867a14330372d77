"""Conformance checks for a plugin's own tests.

Each takes an object or the name of a registered plugin, and raises `AssertionError` with what is wrong.
"""

import math
import tempfile
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.errors import WavisError, explained
from wavis_plugins.geometry.normal import IsotropicNormal, Mixture
from wavis_plugins.host.choice import Choice
from wavis_plugins.host.contracts import Array, Density, FailureSample, LimitState, Sampler, offers
from wavis_plugins.host.fingerprint import fingerprint
from wavis_plugins.host.scenarios import SurrogateTraits
from wavis_plugins.host.time_history import TimeHistory
from wavis_plugins.metamodel.fits import Fits
from wavis_plugins.results.result import Result
from wavis_plugins.seismic.suite import Records, ScaledRecord
from wavis_plugins.study.api import create, run
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.preparation import prepare
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.normals import Lognormal, Normal
from wavis_plugins.variables.space import Space

__all__ = ["check_estimator", "check_evaluator", "check_sampler", "check_surrogate"]

BETA = 2.0
# Checks allow so many standard errors, so that a sound plugin passes on any seed.
SIGMAS = 5
DRAWS = 10_000


def check_evaluator(evaluator: Any, variables: Mapping[str, Any] | None = None, **arguments: Any) -> None:
    """Check that a model gives values in a worker process, which depend on the variables and nothing else.

    Parameters
    ----------
    evaluator : callable or str
        The model, or the name of a registered one.
    variables : dict, optional
        As for `run`. By default, the model's own.
    **arguments
        Others of `run`, such as `evaluator_options`.

    Raises
    ------
    AssertionError
        With what is wrong.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> from wavis_plugins.testing import check_evaluator
    >>> check_evaluator(lambda S: 160 - S, {"S": wavis.Normal(100, 20)})
    """
    try:
        study = prepare(Arguments(evaluator, variables, **{"workers": 1, **arguments}))
        before = fingerprint(study.model.solver.evaluator)
        u = np.random.default_rng(0).standard_normal((4, study.model.variables.dim))
        with closing(study.runner()) as runner:
            door = study.door(runner, Journal())
            door.allow(2 * len(u), None)
            door(np.concatenate([u, u[::-1]]))
    except WavisError as error:
        raise AssertionError(f"the evaluator does not run: {error}") from error
    for message in door.ledger.messages().values():
        raise AssertionError(f"the evaluator gave no value at an ordinary point: {message}")
    values = np.transpose(list(door.ledger.responses.values()))
    first, again = values[1 : len(u) + 1], values[: len(u) : -1]
    _require(
        np.allclose(first, again, rtol=1e-9, atol=0, equal_nan=True),
        "the same point gave two values: a call leaves state behind",
    )
    _require(np.any(first != values[0]), "the value does not depend on the variables")
    _require(
        fingerprint(study.model.solver.evaluator) == before,
        "the fingerprint changes, so no journal could be resumed",
    )


def check_sampler(sampler: Any) -> None:
    """Check that a sampler keeps to its budget and its seed, finds failures, and copes if there are none.

    Parameters
    ----------
    sampler : Sampler, Learner or str
        The plugin, or the name of a registered one.

    Raises
    ------
    AssertionError
        With what is wrong.

    Examples
    --------
    >>> from wavis_plugins.testing import check_sampler
    >>> check_sampler("monte-carlo")
    """
    sampler = create("sampler", sampler) if isinstance(sampler, str) else sampler
    for dim in 1, 3:
        if offers(sampler, Sampler):
            checked, calls = _Spy(sampler), {"n": 700, "m": 500}
            result, found = _study(dim, sampler=checked, **calls), checked.found
            _require(len(found.points) > 0, f"no failure was found with {dim} variables, where pf is 2.3%")
            inside = found.normalized_weights @ (_plane(found.points) <= 0.1)
            _require(inside > 0.5, "the points are not failures in standard normal space")
        else:  # a learner may well spend all that it is offered, with a fit in each round
            checked, calls = sampler, {"n": 60, "m": 60}
            result = _study(dim, sampler=checked, **calls)
        _require_right(result)
        repeated = _study(dim, sampler=checked, **calls)
        _require(repeated == result, "one seed gave two results: draw only from the `rng` that is passed in")
    for n in 1, 2, 7, 33:
        _study(2, sampler=sampler, n=n, m=10, batch_size=16)
    never = _study(2, lambda u: 1 + u[:, 0] ** 2, sampler=sampler, n=100, m=100)
    _require(never.status == "no-failure-found", "a model that never fails was given a probability")
    _study(2, lambda u: np.where(u[:, 1] > 1, np.nan, _plane(u)), sampler=sampler, n=100, m=100)
    _study(2, lambda u: -np.ones(len(u)), sampler=sampler, n=100, m=100)


def check_surrogate(surrogate: Any) -> None:
    """Check that a surrogate learns a plane in the response's units, keeps to its seed, and serves a study.

    One that learns from time histories must instead learn the peaks of a linear oscillator.

    Parameters
    ----------
    surrogate : Surrogate, DatasetSurrogate or str
        The plugin, or the name of a registered one.

    Raises
    ------
    AssertionError
        With what is wrong.

    Examples
    --------
    >>> from wavis_plugins.testing import check_surrogate
    >>> check_surrogate("polynomial")
    """
    surrogate = create("surrogate", surrogate) if isinstance(surrogate, str) else surrogate
    if SurrogateTraits.of(surrogate).learns_time_histories:
        _check_on_an_oscillator(surrogate)
        return
    for dim in 1, 4:
        inputs, fresh = np.random.default_rng(0).normal(0, 2, (2, 60, dim))
        values = 5000 + 300 * inputs.sum(axis=1)
        space = Space(Variables({f"x{i}": Normal(0, 1) for i in range(dim)}), {}, ())
        dataset, choice = space.dataset(inputs, {"y": values}), Choice("surrogate", "checked", surrogate, {})
        try:
            fits = [
                Fits(space, dataset, choice, np.random.default_rng(1)).of_responses(dataset) for _ in range(2)
            ]
            (mean, _), again = (fit["y"].predict(space.inputs(fresh)) for fit in fits)
            alone = fits[0]["y"].predict(space.inputs(fresh[:1]))
        except Exception as error:
            raise AssertionError(
                f"with {dim} inputs, the surrogate does not run: {explained(error)}"
            ) from error
        errors = mean - 5000 - 300 * fresh.sum(axis=1)
        _require(
            np.sqrt(np.mean(errors**2)) < values.std() / 2, f"with {dim} inputs, it does not learn a plane"
        )
        _require(
            np.array_equal(mean, again[0]),
            "one seed gave two fits: draw only from the `rng` that is passed in",
        )
        _require(
            np.allclose(alone[0], mean[:1], rtol=1e-6), "a row's prediction depends on the rows beside it"
        )
    _require_right(_study(2, surrogate=surrogate, n=60, m=200))
    _study(2, lambda u: np.where(u[:, 1] > 1, np.nan, _plane(u)), surrogate=surrogate, n=40, m=24)


def _check_on_an_oscillator(surrogate: Any) -> None:
    """The peak is in proportion to the intensity, so pf is a mean over the records of normal tails."""
    times, omega = 0.02 * np.arange(300), math.tau / 0.7
    oscillator = scipy.signal.bilinear([1], [1, 0.1 * omega, omega**2], fs=50)

    def sway(record: ScaledRecord, pga: float) -> dict[str, TimeHistory]:
        return {"sway": TimeHistory(scipy.signal.lfilter(*oscillator, pga * record.values), record.dt)}

    with tempfile.TemporaryDirectory() as folder:
        for number, noise in enumerate(np.random.default_rng(0).standard_normal((6, len(times)))):
            np.savetxt(Path(folder, f"{number}.txt"), noise * times * np.exp(-times))
        records = Records(f"{folder}/*.txt", "pga", dt=0.02, units="g", component="own")
        peaks = np.array([sway(record, 1)["sway"].taken() for record in records.records])
        limit, variables = (
            2.5 * float(np.median(peaks)),
            {"record": records, "pga": Lognormal(median=1, cov=0.5)},
        )
        try:
            result = run(
                sway, variables, g=f"{limit} - sway", surrogate=surrogate, budget=80, rng=0, store=False
            )
        except WavisError as error:
            raise AssertionError(f"a study of an oscillator failed: {error}") from error
    [predicted, _] = result.metamodel.predict(record=records.records, pga=1.5)["sway"]
    _require(np.allclose(predicted, 1.5 * peaks, rtol=0.2), "it does not learn the peaks of an oscillator")
    _require_right(result, scipy.special.ndtr(np.log(peaks / limit) / math.sqrt(math.log(1.25))).mean())


def check_estimator(estimator: Any) -> None:
    """Check that an estimator gives a normalised density that its draws follow, even from one point.

    Parameters
    ----------
    estimator : Estimator or str
        The plugin, or the name of a registered one.

    Raises
    ------
    AssertionError
        With what is wrong.

    Examples
    --------
    >>> from wavis_plugins.testing import check_estimator
    >>> check_estimator("gaussian")
    """
    estimator = create("estimator", estimator) if isinstance(estimator, str) else estimator
    rng = np.random.default_rng(0)
    for dim in 1, 2, 6:
        points = rng.standard_normal((200, dim))
        points[:, 0] = scipy.stats.truncnorm.rvs(BETA, np.inf, size=len(points), random_state=rng)
        samples = {
            "one point": FailureSample(points[:1]),
            "one point repeated": FailureSample(points[[0] * 10]),
            "weighted points": FailureSample(points, rng.random(len(points))),
        }
        for kind, sample in samples.items():
            _check_density(estimator, sample, f"{kind} in {dim} dimensions")
    _require_right(_study(2, sampler="adaptive-metropolis", estimator=estimator, n=300, m=2000))


def _check_density(estimator: Any, sample: FailureSample, case: str) -> None:
    dim = sample.points.shape[1]
    spy = _Spy(estimator, sample)
    _study(dim, sampler=spy, estimator=spy, n=50, m=1)
    density = Mixture([spy.density], [1], dim)
    draws = density.rvs(size=DRAWS, random_state=np.random.default_rng(1))
    again = density.rvs(size=DRAWS, random_state=np.random.default_rng(1))
    _require(np.array_equal(draws, again), f"with {case}, rvs does not draw from `random_state`")
    _require(np.isfinite(density.logpdf(draws)).all(), f"with {case}, logpdf is not finite at the draws")
    # For true densities h and q, the mean of q/(h + q) under h is that of h/(h + q) under q.
    for shift in -0.5, 0.5:
        other = IsotropicNormal(
            draws.mean(axis=0) + shift * draws.std(axis=0), float(draws.std(axis=0).mean())
        )
        others = other.rvs(size=DRAWS, random_state=np.random.default_rng(2))
        ours = scipy.special.expit(other.logpdf(draws) - density.logpdf(draws))
        theirs = scipy.special.expit(density.logpdf(others) - other.logpdf(others))
        error = math.sqrt((ours.var() + theirs.var()) / DRAWS)
        agree = abs(ours.mean() - theirs.mean()) <= SIGMAS * error
        _require(agree, f"with {case}, the density is not normalised, or its draws do not follow its logpdf")


class _Spy:
    """Stands in for a plugin, and keeps what it returns. Given a sample, it is also that sample's sampler."""

    def __init__(self, plugin: Any, sample: FailureSample | None = None) -> None:
        self._plugin, self._sample = plugin, sample

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        if self._sample:
            limit_state(rng.normal(0, BETA, (limit_state.remaining, limit_state.dim)))
        self.found = self._sample or self._plugin.sample(limit_state, rng)
        return self.found

    def fit(self, sample: FailureSample, rng: np.random.Generator) -> Density:
        self.density: Density = self._plugin.fit(sample, rng)
        return self.density


def _plane(u: Array) -> Array:
    return BETA - u[:, 0]


def _study(dim: int, g: Any = _plane, **arguments: Any) -> Result:
    """Its variables are far from standard, which shows a plugin that works in the wrong space."""
    variables = {f"x{i}": Normal(-100, 10) for i in range(dim)}
    try:
        return run(
            lambda **x: g((np.transpose(list(x.values())) + 100) / 10),
            variables,
            vectorized=True,
            rng=0,
            **arguments,
        )
    except WavisError as error:
        raise AssertionError(
            f"a study with {dim} variables and n={arguments['n']} failed: {error}"
        ) from error


def _require_right(result: Result, exact: float = math.erfc(BETA / math.sqrt(2)) / 2) -> None:
    cov = result.cov or 0
    is_right = cov < 0.25 and abs(result.pf / exact - 1) <= SIGMAS * cov + 1e-3
    _require(is_right, f"a study gave {result.pf:.3g} (c.o.v. {cov:.1%}) where pf is {exact:.3g}")


def _require(condition: Any, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)
