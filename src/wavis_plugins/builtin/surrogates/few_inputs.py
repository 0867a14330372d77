"""The member for a component of a large system that reads few inputs, so that a small process will do."""

import itertools
from typing import Self

import numpy as np

from wavis_plugins.builtin.surrogates.gaussian_process import GaussianProcess
from wavis_plugins.builtin.surrogates.member import Member, Training
from wavis_plugins.toolkit import Array, Indices

# A cubic in at most so many inputs must leave under this share of the variance of g.
MOST_READ, MOST_LEFT = 4, 2e-4
# So smooth a g needs no more calls than this for each input that it reads.
CALLS_PER_INPUT = 24


class SmallProcess(GaussianProcess):
    """A Gaussian process on the few inputs that g reads, fitted to a few of the calls."""

    is_final = True

    def __init__(self, training: Training, read: Indices, previous: Self | None) -> None:
        self._read: Indices = read
        kept = _calls_kept(training.z[:, read], training.values)
        if previous and not np.array_equal(previous._read, read):
            previous = None
        super().__init__(training.take(kept), previous)
        # The calls that it was not fitted to are left out already.
        mean, deviation = self.predict(training.inputs)
        mean[kept], deviation[kept] = self.left_out.mean, self.left_out.deviation
        self.left_out, self.is_provisional = self.left_out._replace(mean=mean, deviation=deviation), False

    @classmethod
    def is_worth_trying(cls, training: Training, rival: Member | None) -> bool:
        return training.is_one_of_many

    @classmethod
    def fit(cls, training: Training, previous: Self | None, rival: Member | None) -> Self | None:
        read = inputs_read(training)
        return None if read is None else cls(training, read, previous)

    def _own_inputs(self, z: Array) -> Array:
        return z[:, self._read]


def inputs_read(training: Training) -> Indices | None:
    """Find a few inputs in which g is nearly a cubic, by forward selection, or else return None."""
    inputs, g = training.z, training.values
    read: list[int] = []
    residuals = g - g.mean()
    total, powers = residuals @ residuals, np.array([inputs, inputs**2, inputs**3])
    powers -= powers.mean(axis=1, keepdims=True)
    sizes = np.maximum(np.linalg.norm(powers, axis=1), 1e-9)
    while len(read) < MOST_READ:
        gains = np.abs(residuals @ powers / sizes).max(axis=0)
        gains[read] = -1
        read.append(int(gains.argmax()))
        factors = [np.ones(len(g)), *inputs[:, read].T]
        terms = np.prod(list(itertools.combinations_with_replacement(factors, len(powers))), axis=1).T
        if training.tuning.calls_per_term * terms.shape[1] > len(g):
            return None
        residuals = g - terms @ np.linalg.lstsq(terms, g, rcond=None)[0]
        if residuals @ residuals <= MOST_LEFT * total:
            return np.sort(read)
    return None


def _calls_kept(inputs: Array, g: Array) -> Indices:
    """Choose half of the calls nearest to the boundary, and the others as far from each other as can be."""
    count = min(CALLS_PER_INPUT * inputs.shape[1], len(g))
    kept = list(np.argsort(np.abs(g), kind="stable")[: count // 2])
    gaps = ((inputs[:, None] - inputs[kept]) ** 2).sum(axis=2).min(axis=1)
    while len(kept) < count and gaps.any():
        kept.append(gaps.argmax())
        gaps = np.minimum(gaps, ((inputs - inputs[kept[-1]]) ** 2).sum(axis=1))
    return np.sort(kept)
