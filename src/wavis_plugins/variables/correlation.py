"""The correlation of the Gaussian copula, from what the user gave."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError, listed, located, unknown
from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.variables.marginals import Marginal, number

# Nataf's model expands each variable in this many Hermite polynomials, by a quadrature with this many nodes.
HERMITE_TERMS, HERMITE_NODES = 40, 64
# This many halvings narrow a correlation down to its last digits.
BISECTIONS = 50
# Below this eigenvalue, one variable is a function of the others to within rounding.
SMALLEST_EIGENVALUE = 1e-10
# Below this one, the slightest change of the values can make a matrix impossible, and that is mended.
NEARLY_SINGULAR = 0.01
# For a field, Nataf's relation is tabulated at this many correlations from 0 to 1.
FIELD_NODES = 513


def normal_correlation(
    marginals: Mapping[str, Marginal], given: Any, kind: str, independent: Collection[str]
) -> Array:
    """Check the given correlations, and return the correlation matrix of the normal scores.

    Variables with no spread are left out of it. Those named in `independent` may not be correlated.
    """
    names = list(marginals)
    matrix = _from_pairs(names, given) if isinstance(given, Mapping) else _from_matrix(names, given)
    random = [index for index, marginal in enumerate(marginals.values()) if marginal.std != 0]
    names, matrix = [names[index] for index in random], matrix[np.ix_(random, random)]
    too_large = np.argwhere(np.triu(np.abs(matrix) > 1 + SMALLEST_EIGENVALUE, 1))
    if len(too_large):
        first, second = too_large[0]
        raise StudyError(
            f"{names[first]} and {names[second]} should have a value from -1 to 1, "
            f"not {matrix[first, second]:g}"
        )
    for name, row in zip(names, matrix, strict=True):
        if name in independent and np.count_nonzero(row) > 1:
            raise StudyError(
                f"{name} is a field or is discrete, so it cannot be correlated with another variable"
            )
    least = _require_possible(names, matrix, _rounding(matrix), "")
    if kind != "copula":
        random_ones = {name: marginals[name] for name in names}
        matrix = _nataf(random_ones, matrix) if kind == "pearson" else from_ranks(matrix)
        if least > NEARLY_SINGULAR:
            _require_possible(names, matrix, SMALLEST_EIGENVALUE, " once their distributions are allowed for")
    return matrix


def field_correlation(marginal: Marginal, given: Array, kind: str) -> Array:
    """Return the correlations of a field's normal scores. The given ones are all positive."""
    if kind != "pearson":
        return given if kind == "copula" else from_ranks(given)
    normal = np.linspace(0, 1, FIELD_NODES)
    pearson = normal * np.polynomial.polynomial.polyval(normal, _hermite_coefficients("it", marginal) ** 2)
    return scipy.interpolate.CubicSpline(pearson, normal)(given)


def correlated_groups(matrix: Array) -> list[Indices]:
    """Return the groups of two or more variables that are correlated, directly or through others."""
    count, labels = scipy.sparse.csgraph.connected_components(matrix != 0, directed=False)
    groups = (np.flatnonzero(labels == label) for label in range(count))
    return [group for group in groups if len(group) > 1]


def is_singular(matrix: Array) -> bool:
    """Return whether one of the variables is a function of the others."""
    return bool(np.linalg.eigvalsh(matrix)[0] < SMALLEST_EIGENVALUE)


def from_ranks(spearman: Array) -> Array:
    """Return the correlation r = 2·sin(π·ρ/6) of two normal variables whose rank correlation is ρ."""
    return np.where(np.abs(spearman) == 1, spearman, 2 * np.sin(np.pi * spearman / 6))


def _from_pairs(names: list[str], pairs: Mapping[Any, Any]) -> Array:
    """Return the matrix for a mapping such as {("R", "S"): 0.3}. A pair that is left out has 0."""
    position = {name: index for index, name in enumerate(names)}
    matrix = np.eye(len(names))
    seen: dict[frozenset[str], float] = {}
    for pair, given in pairs.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise StudyError(f'a key should be two names, as in ("R", "S"), not {pair!r}')
        for name in pair:
            if name not in position:
                raise StudyError(unknown("random variable", name, names))
        first, second = pair
        with located(f"{first} and {second}"):
            value = number("the value", given)
            if first == second and value != 1:
                raise StudyError("a variable's correlation with itself is 1")
            if seen.setdefault(frozenset(pair), value) != value:
                raise StudyError(f"given twice, as {seen[frozenset(pair)]:g} and {value:g}")
        matrix[position[first], position[second]] = matrix[position[second], position[first]] = value
    return matrix


def _from_matrix(names: list[str], given: Any) -> Array:
    """Return a given matrix in the order of `names`. One with labels may leave out variables."""
    columns, rows = labels_of(given)
    if not columns:
        return _square(names, given)
    columns, rows = _as_names(names, columns, "column"), _as_names(names, rows, "row")
    if unpaired := set(columns) ^ set(rows):
        raise StudyError(f"{min(unpaired)} should have both a row and a column")
    places = [names.index(name) for name in columns]
    matrix = np.eye(len(names))
    matrix[np.ix_(places, places)] = _square(columns, np.asarray(given)[[rows.index(n) for n in columns]])
    return matrix


def labels_of(matrix: Any) -> tuple[list[Any], list[Any]]:
    """Return the labels of a data frame's columns and rows. If one side has none, it takes the other's."""
    frame = matrix.to_pandas() if hasattr(matrix, "coords") else matrix  # xarray
    if not hasattr(frame, "columns"):
        return [], []
    sides = list(frame.columns), list(getattr(frame, "index", ()))
    columns, rows = ([] if side == list(range(len(side))) else side for side in sides)
    if np.ndim(frame) != 2 or len(set(np.shape(frame))) != 1:
        raise StudyError("a labelled matrix should be square, with the rows' names as its index")
    return columns or rows, rows or columns


def _as_names(names: list[str], labels: list[Any], side: str) -> list[str]:
    """Match the labels with the variables. Letter case counts only where it tells two of them apart."""
    exact, folded = set(names), {name.casefold(): name for name in names}
    loose = folded if len(folded) == len(names) else {}
    found = [label if label in exact else loose.get(str(label).strip().casefold()) for label in labels]
    strangers = [label for label, name in zip(labels, found, strict=True) if name is None]
    if strangers:
        raise StudyError(
            f"{unknown('random variable', strangers[0], names)}. Label the matrix with those names, as in "
            f"frame.columns = frame.index = {names!r:.200}"
        )
    if repeated := [name for name, count in Counter(found).items() if count > 1]:
        raise StudyError(f"{repeated[0]} has more than one {side}")
    return list(filter(None, found))


def _square(names: list[str], given: Any) -> Array:
    """Return the given matrix, once it is known to be symmetric with a diagonal of 1."""
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (len(names), len(names)) or not np.isfinite(matrix).all():
        raise StudyError(
            f"give pairs of names, or a {len(names)} by {len(names)} matrix of numbers for {listed(names)}"
        )
    if not np.allclose(np.diag(matrix), 1):
        row = np.isclose(np.diag(matrix), 1).argmin()
        raise StudyError(f"the diagonal should be 1, but is {matrix[row, row]:g} for {names[row]}")
    if not np.allclose(matrix, matrix.T):
        row, column = np.argwhere(~np.isclose(matrix, matrix.T))[0]
        raise StudyError(
            f"the matrix is not symmetric: {names[row]} and {names[column]} have "
            f"{matrix[row, column]:g} and {matrix[column, row]:g}"
        )
    return np.eye(len(names)) + np.triu(matrix, 1) + np.triu(matrix, 1).T


def _rounding(matrix: Array) -> float:
    """Return how far below 0 the rounding of the values may take an eigenvalue. Tenths count as exact."""
    decimals = next((d for d in range(1, 12) if np.allclose(matrix, matrix.round(d), rtol=0, atol=1e-14)), 12)
    if decimals == 1:
        return SMALLEST_EIGENVALUE
    count = np.count_nonzero(matrix, axis=1).max()
    return SMALLEST_EIGENVALUE + min(math.sqrt(count), (count - 1) / 2) / 10**decimals


def _require_possible(names: list[str], matrix: Array, tolerance: float, when: str) -> float:
    """Refuse a matrix with an eigenvalue below −tolerance, and otherwise return its least eigenvalue."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -tolerance:
        blame = np.abs(vectors[:, 0])
        involved = [name for name, part in zip(names, blame, strict=True) if part > 0.1 * blame.max()]
        raise StudyError(
            f"the values among {listed(involved)} contradict each other{when}: "
            "the matrix is not positive definite. Check their signs, and any pair that was left out as 0"
        )
    return float(values[0])


def _nataf(marginals: Mapping[str, Marginal], pearson: Array) -> Array:
    """Return the correlations r of the normal scores that give the variables these Pearson correlations ρ.

    It solves Mehler's formula, ρ = Σ aₖ·bₖ·rᵏ, for all pairs at once. aₖ and bₖ are Hermite coefficients.
    """
    names = list(marginals)
    rows, columns = np.nonzero(np.triu(pearson, 1))
    coefficients = np.zeros((HERMITE_TERMS, len(names)))
    for index in np.union1d(rows, columns):
        coefficients[:, index] = _hermite_coefficients(names[index], marginals[names[index]])
    products = coefficients[:, rows] * coefficients[:, columns]

    def reached(r: Array) -> Array:
        return r * np.polynomial.polynomial.polyval(r, products, tensor=False)

    wanted = pearson[rows, columns]
    low, high = -np.ones(len(rows)), np.ones(len(rows))
    least, most = reached(low), reached(high)
    is_full = np.abs(wanted) > 1 - SMALLEST_EIGENVALUE
    is_out_of_reach = ~is_full & ((wanted <= least) | (wanted >= most))
    if is_out_of_reach.any():
        pair = is_out_of_reach.argmax()
        raise StudyError(
            f"{names[rows[pair]]} and {names[columns[pair]]} cannot have a Pearson correlation of "
            f"{wanted[pair]:g}: their distributions allow {least[pair]:.3f} to {most[pair]:.3f}"
        )
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        too_low = reached(middle) < wanted
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    normal = np.eye(len(names))
    normal[rows, columns] = normal[columns, rows] = np.where(is_full, np.sign(wanted), (low + high) / 2)
    return normal


def _hermite_coefficients(name: str, marginal: Marginal) -> Array:
    """Expand the standardised variable in orthonormal Hermite polynomials of z, from degree 1."""
    if not math.isfinite(marginal.std):
        raise StudyError(
            f"{name} has no finite variance, so no Pearson correlation. "
            'Use correlation_kind "spearman" or "copula"'
        )
    nodes, weights = np.polynomial.hermite_e.hermegauss(HERMITE_NODES)
    norms = np.sqrt([float(math.factorial(degree)) for degree in range(HERMITE_TERMS + 1)])
    basis = np.polynomial.hermite_e.hermevander(nodes, HERMITE_TERMS) / norms
    coefficients = (weights * (marginal.from_normal(nodes) - marginal.mean)) @ basis[:, 1:]
    return coefficients / np.linalg.norm(coefficients)
