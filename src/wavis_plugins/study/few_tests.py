"""The warning that pf is decided by how few tests a variable was fitted to, and not by their results."""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from wavis_plugins.errors import listed
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Notice
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.normals import PredictiveLognormal, PredictiveNormal

# The number of tests decides pf if many more of them would leave less than this share: 0.5 or so in β.
DECIDING_SHARE = 0.15
# A variable is named if more tests of it alone would leave less than this share.
NAMED_SHARE = 0.8


def few_tests(found: Probability, variables: Variables) -> Iterator[Notice]:
    """Warn if most of pf would go, had very many tests given the same means and scatters.

    The share of pf that would be left is Σ w·Π r, where w is a failure's weight and r is the density ratio of
    each fitted variable there.
    """
    counts = {
        name: marginal.parameters["tests"]
        for name in variables.transform.single_axes
        if isinstance(marginal := variables.marginals[name], PredictiveNormal | PredictiveLognormal)
    }
    if not counts:
        return
    axes, weights = variables.transform.single_axes, found.sample.weights
    z = variables.transform.axis_scores(found.sample.points[:, : variables.dim])
    ratios = {name: _density_ratio(z[:, axes[name]], tests) for name, tests in counts.items()}
    if weights @ np.prod(list(ratios.values()), axis=0) >= DECIDING_SHARE:
        return
    left = {name: float(weights @ ratio) for name, ratio in ratios.items()}
    named = [name for name in sorted(left, key=left.__getitem__) if left[name] < NAMED_SHARE] or list(left)
    yield Notice(
        "few-tests",
        f"The number of tests decides this answer: {listed(f'{counts[n]} of {n}' for n in named)}. So few "
        "tests cannot rule out values far from their results, and most of pf comes from such values. Test "
        "more specimens, or if the scatter is known, give the distribution by its mean and cov.",
    )


def _density_ratio(z: Array, tests: int) -> Array:
    """Give the normal density with the tests' own mean and scatter, over Student's predictive density."""
    student, widening = scipy.stats.t(tests - 1), math.sqrt(1 + 1 / tests)
    t = student.isf(scipy.special.ndtr(-np.minimum(np.abs(z), 8)))
    return widening * np.exp(scipy.stats.norm.logpdf(widening * t) - student.logpdf(t))
