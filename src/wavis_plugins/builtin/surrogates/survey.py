"""One Gaussian process over the variables and a parameter, seen through each section."""

import copy
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import scipy

from wavis_plugins.builtin.samplers.population import FEW_DIMENSIONS
from wavis_plugins.builtin.surrogates.guide import KrigingGuide
from wavis_plugins.builtin.surrogates.inputs import Inputs
from wavis_plugins.builtin.surrogates.particles import Particles, simulate
from wavis_plugins.host.contracts import Array, Estimate, FailureSample, History, LimitState
from wavis_plugins.host.sections import NEGLIGIBLE_PF, Section, Spread

PARTICLES, FINAL_PARTICLES, SIDE_DRAWS = 256, 768, 128
MOST_SWEEPS = 50
# Of a variance, where a variable is discrete.
EVEN_SHARE = 0.3


class _LevelInputs(Inputs):
    """Each place is as likely as its failures are rare.

    A guide judges a point by how much likelier it is than the failures seen. This makes the failures at
    all places about equally likely, so that those of a severe value do not vouch for a mild one.
    """

    def __init__(self, limit_state: LimitState, rarities: Mapping[float, float]) -> None:
        super().__init__(limit_state.correlate, limit_state.steps)
        self._places = sorted(rarities) or [0.0]
        self._rarities = [rarities.get(place, 0.0) for place in self._places]

    def __call__(self, u: Array) -> Array:
        """The indicators are rotated by Hartley's transform, which keeps their distances.

        No length then belongs to one value, so a few calls cannot make two records pass for twins.
        """
        z = super().__call__(u)
        start = z.shape[1] - self.added - len(self.steps)
        for steps in self.steps.values():
            block = slice(start, start := start + len(steps) + 1)
            waves = np.fft.fft(z[:, block], norm="ortho")
            z[:, block] = waves.real + waves.imag
        return z

    def log_prior(self, u: Array) -> Array:
        return super().log_prior(u) + u[:, -1] ** 2 / 2 + np.interp(u[:, -1], self._places, self._rarities)


class _SectionInputs(Inputs):
    """The joint coordinates of a section's points, with the parameter's at 0."""

    def __init__(self, joint: Inputs, section: Section) -> None:
        vars(self).update(vars(joint))
        self._added = section.added

    def __call__(self, u: Array) -> Array:
        return super().__call__(Section(0.0).joint(u[:, : u.shape[1] - self._added]))


class _EvenGuide(KrigingGuide):
    """A guide whose deviations are drawn towards their usual size at the boundary.

    Each value of a discrete variable has few calls, and one that was predicted well by luck would make
    the process sure of all around it.
    """

    def __init__(self, guide: KrigingGuide, history: History, rng: np.random.Generator) -> None:
        vars(self).update(vars(guide))
        near = history.u[np.argsort(np.abs(history.g), kind="stable")[: len(history) // 2 + 1]]
        deviations = guide.predict(guide.inputs.dealt(near, rng))[1]
        self._usual = np.median(deviations, axis=0)

    def predict(self, u: Array) -> tuple[Array, Array]:
        means, deviations = super().predict(u)
        return means, np.sqrt((1 - EVEN_SHARE) * deviations**2 + EVEN_SHARE * self._usual**2)


class KrigingSurvey:
    def __init__(
        self,
        limit_state: LimitState,
        history: History,
        rng: np.random.Generator,
        previous: "KrigingSurvey | None" = None,
    ) -> None:
        self._limit_state, self._rng = limit_state, rng
        self._rarities: dict[float, float] = dict(previous._rarities) if previous else {}
        """β²/2 by place, where it was last looked at."""
        inputs = _LevelInputs(limit_state, self._rarities)
        if previous:
            earlier = copy.copy(previous.joint)
            earlier.inputs = inputs
        self.joint: KrigingGuide = earlier.updated(history) if previous else KrigingGuide(history, inputs)
        if inputs.added:
            self.joint = _EvenGuide(self.joint, history, rng)
        self._looks: dict[float | Spread, tuple[bool, Particles]] = {}

    def updated(self, history: History) -> "KrigingSurvey":
        return KrigingSurvey(self._limit_state, history, self._rng, self)

    def guide(self, section: Section) -> KrigingGuide:
        return _SectionGuide(self.joint, section)

    def look(self, section: Section) -> tuple[Section, Particles]:
        """The section, facing its rarer event, and particles of that."""
        if section.place not in self._looks:
            draws = section.joint(self._rng.standard_normal((SIDE_DRAWS, self._dim(section))))
            facing = section.facing(float(np.mean(self.joint.predicted_g(draws) <= 0)))
            particles = simulate(self.guide(facing), self._dim(section), PARTICLES, self._rng)
            self._looks[section.place] = facing.is_flipped, particles
            if not isinstance(section.place, Spread):
                pf = np.clip(facing.pf(particles.failing.sum()), NEGLIGIBLE_PF, 0.5)
                self._rarities[section.place] = float(scipy.special.ndtri(pf)) ** 2 / 2
        is_flipped, particles = self._looks[section.place]
        return replace(section, is_flipped=is_flipped), particles

    def rough_pf(self, section: Section) -> float:
        facing, particles = self.look(section)
        return facing.pf(min(float(particles.failing.sum()), 1.0))

    def sample(self, section: Section) -> FailureSample:
        guide, dim = self.guide(section), self._dim(section)
        sweeps = 0 if dim <= FEW_DIMENSIONS else min(dim // 2, MOST_SWEEPS)
        particles = simulate(guide, dim, FINAL_PARTICLES, self._rng, doubt=1.0, sweeps=sweeps)
        weights = particles.masses * guide.failure_probability(particles.u)
        if not weights.any():
            return FailureSample(particles.u[:0], guide=guide, estimate=Estimate(0.0))
        return FailureSample(particles.u, weights, guide=guide, estimate=Estimate(float(weights.sum())))

    def _dim(self, section: Section) -> int:
        return self._limit_state.dim - 1 + section.added


class _SectionGuide(KrigingGuide):
    """The joint guide in a section's own axes. It holds nothing itself."""

    def __init__(self, joint: KrigingGuide, section: Section) -> None:
        self._joint, self._section, self._sign = joint, section, -1.0 if section.is_flipped else 1.0
        self.inputs, self.switches = _SectionInputs(joint.inputs, section), joint.switches

    def predict(self, u: Array) -> tuple[Array, Array]:
        means, deviations = self._joint.predict(self._section.joint(u))
        return self._sign * means, deviations

    def combined(self, values: Array) -> Array:
        return self._sign * self._joint.combined(self._sign * values)

    def correlations(self, component: int, u: Array) -> Array:
        return self._joint.correlations(component, self._section.joint(u))

    def failure_probability(self, u: Array) -> Array:
        chances = self._joint.failure_probability(self._section.joint(u))
        return 1 - chances if self._section.is_flipped else chances

    def component_probabilities(self, u: Array) -> dict[str, Array]:
        return self._joint.component_probabilities(self._section.joint(u))
