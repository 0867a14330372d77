"""A new sampling density for a target, where the candidates show that its present one is poor."""

import math

import numpy as np

from wavis_plugins.estimation.candidates import Candidates
from wavis_plugins.estimation.target import Target
from wavis_plugins.estimation.tuning import DENSITY
from wavis_plugins.geometry.samples import effective_count, subsample
from wavis_plugins.host.contracts import FailureSample


def improve_density(target: Target, candidates: Candidates, rng: np.random.Generator) -> None:
    """Fit a density to half of the candidates, and give it to the target if the other half finds it better.

    The better density h has the smaller second moment ∫ f̂²·φ²/h, which is estimated by Σ wᵢ·f̂ᵢ²·φ/h.
    A sampler's own density is never replaced.
    """
    parts, fitted, tested = candidates.weights * candidates.expected, slice(0, None, 2), slice(1, None, 2)
    is_efficient = effective_count(parts) > DENSITY.efficient_share * len(parts)
    if is_efficient or not parts[fitted].any() or target.sample.density is not None:
        return
    # The weights are capped, so that a few heavy points mark the holes without deciding the whole fit.
    capped = np.minimum(parts[fitted], parts.sum() / math.sqrt(len(parts)))
    kept, weights = subsample(capped, DENSITY.refitted_points)
    points, _ = candidates.whole_points(rng)
    refitted = target.density_for(FailureSample(points[fitted][kept], weights, guide=candidates.guide))
    terms, u = (parts * candidates.expected)[tested], candidates.u[tested]
    with np.errstate(over="ignore", invalid="ignore"):
        before, after = (terms @ np.exp(each.log_weights(u)) for each in (target.density, refitted))
    if after < DENSITY.refit_gain * before:
        target.density = refitted
