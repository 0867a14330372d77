"""`wavis.run` and `wavis.create`."""

from typing import Any, Literal

from wavis_plugins.results.result import Result
from wavis_plugins.study.arguments import Arguments, taking
from wavis_plugins.study.plugins import registry_with
from wavis_plugins.study.preparation import prepare


@taking(Arguments)
def run(arguments: Arguments) -> Result:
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
    return prepare(arguments).run()


def create(kind: Literal["evaluator", "sampler", "estimator"], name: str, /, **options: Any) -> Any:
    """Make a built-in or installed plugin by name, for a plugin of your own to build on.

    >>> import wavis_plugins as wavis
    >>> float(wavis.create("evaluator", "expression", g="R - S")(R=5, S=3))
    2.0
    """
    return registry_with().create(kind, name, options)
