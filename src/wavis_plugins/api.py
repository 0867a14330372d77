"""`wavis.run` and `wavis.create`."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from typing import Any, Literal

import numpy as np

from wavis_plugins.calls.limit_state import OnError
from wavis_plugins.contracts import Estimator, Evaluator, Sampler
from wavis_plugins.preparation import prepare
from wavis_plugins.registry import Registry
from wavis_plugins.result import Result


def run(
    model: Evaluator | str,
    variables: Mapping[str, Any] | None = None,
    *,
    evaluator_options: Mapping[str, Any] | None = None,
    correlation: Any = None,
    correlation_kind: Literal["pearson", "copula"] | None = None,
    system: str | Sequence[Sequence[str]] | None = None,
    sampler: Sampler | str | None = None,
    sampler_options: Mapping[str, Any] | None = None,
    estimator: Estimator | str | None = None,
    estimator_options: Mapping[str, Any] | None = None,
    n: int | None = None,
    m: int | None = None,
    budget: int | None = None,
    target_cov: float | None = None,
    batch_size: int | None = None,
    defensive: float | None = None,
    sensitivity: Literal["score", "is-markov"] = "score",
    rng: int | np.random.Generator | None = None,
    vectorized: bool | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    timeout: float | None = None,
    on_error: OnError = "count-as-failure",
    store: str | PathLike[str] | None = None,
    plugins: Sequence[object] | None = None,
) -> Result:
    """Estimate the probability that `model` gives g <= 0.

    `model` is a function of the variables, an evaluator, or the name of a registered evaluator.
    `variables` maps each name to a distribution or a constant. The first stage spends at most `n` calls
    on finding the failure domain, and the second at most `m` on importance sampling, within `budget`.
    docs/python-api.md describes every argument.

    A mistake in the arguments raises `StudyError` before any call. `ModelError` means that the model
    gave no value at the medians, or anywhere under `on_error="raise"`.

    >>> import wavis_plugins as wavis
    >>> variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(100, 25)}
    >>> result = wavis.run(lambda R, S: R - S, variables, rng=1)
    >>> round(result.beta, 1)
    3.1
    """
    return prepare(**locals()).run()


def create(kind: Literal["evaluator", "sampler", "estimator"], name: str, /, **options: Any) -> Any:
    """Make a built-in or installed plugin by name, for a plugin of your own to build on.

    >>> import wavis_plugins as wavis
    >>> float(wavis.create("evaluator", "expression", g="R - S")(R=5, S=3))
    2.0
    """
    return Registry().create(kind, name, options)
