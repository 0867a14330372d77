"""A sampler."""

import numpy as np

import wavis_plugins as wavis


class Shells:
    """Spreads the calls evenly over directions and distances up to `radius`. For a few variables only."""

    def __init__(self, radius: float = 6.0) -> None:
        self.radius = radius

    def sample(self, limit_state: wavis.LimitState, rng: np.random.Generator) -> wavis.FailureSample:
        directions = rng.standard_normal((limit_state.remaining, limit_state.dim))
        radii = self.radius * rng.random(limit_state.remaining)
        u = directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
        failed = limit_state(u) <= 0
        # The radius is drawn evenly, and has a χ distribution under the prior.
        log_weights = (limit_state.dim - 1) * np.log(radii[failed]) - radii[failed] ** 2 / 2
        return wavis.FailureSample(u[failed], np.exp(log_weights - log_weights.max(initial=-np.inf)))
