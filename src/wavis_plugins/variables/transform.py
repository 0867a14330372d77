"""The transform between the user's units and standard normal space.

A point has three forms, and each array of points has a row for each point:

- x is in the user's units, with the columns of a `Layout`: one for a variable or a field's point.
- z holds the normal score of each column, zᵢ = Φ⁻¹(Fᵢ(xᵢ)). The scores may depend on each other.
- u holds independent standard normal values. Its columns are called axes. A correlated field, or a group of
  fully correlated variables, has an axis for each term of its expansion, so u may have fewer columns than z.

No code outside this module may assume that z is linear in u, or that u = 0 gives the medians.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.variables.copulas import Copula
from wavis_plugins.variables.expansion import Expansion
from wavis_plugins.variables.layout import Layout
from wavis_plugins.variables.marginals import LARGEST_Z, Marginal


class Transform:
    """The map between x, z and u, forward and back, with the derivatives that sensitivities need.

    A variable is in at most one of the copulas and expansions. One that is in none is independent, with z =
    u.
    """

    def __init__(
        self,
        marginals: Mapping[str, Marginal],
        layout: Layout,
        copulas: Sequence[Copula] = (),
        expansions: Sequence[Expansion] = (),
    ) -> None:
        self._marginals, self._layout = marginals, layout
        self._expansion_of = {name: expansion for expansion in expansions for name in expansion.names}
        groups = [copula.names for copula in copulas] + [expansion.names for expansion in expansions]
        self._group_of = {name: group for group in groups for name in group}
        columns = {name: np.arange(span.start, span.stop) for name, span in layout.columns.items()}

        self.dim = 0
        """The number of axes."""
        self.axes: dict[str, Indices] = {}
        """The axes of each variable. The variables of one expansion share theirs."""
        for name in marginals:
            if name not in self.axes:
                expansion = self._expansion_of.get(name)
                count = len(expansion.terms) if expansion else len(columns[name])
                for sharer in expansion.names if expansion else [name]:
                    self.axes[sharer] = self.dim + np.arange(count)
                self.dim += count

        unexpanded = [name for name in marginals if name not in self._expansion_of]
        others = {*layout.points, *layout.values}
        self.single_axes = {name: int(self.axes[name][0]) for name in unexpanded if name not in others}
        """The axis of each variable that is one continuous value, and not fully correlated with another."""
        self._unexpanded_axes = _joined(self.axes, unexpanded)
        self._unexpanded_columns = _joined(columns, unexpanded)
        self._copulas = [(copula, _joined(self.axes, copula.names)) for copula in copulas]
        self._expansions = [(e, self.axes[e.names[0]], _joined(columns, e.names)) for e in expansions]
        self._axis_scales = np.ones(self.dim)
        for expansion, axes, _ in self._expansions:
            self._axis_scales[axes] = expansion.sizes

    def to_user(self, u: Array) -> Array:
        """Return x(u)."""
        x = np.clip(self.normal_scores(u), -LARGEST_Z, LARGEST_Z)
        with np.errstate(over="ignore"):
            for name, span in self._layout.columns.items():
                x[:, span] = self._quantiles(name, x[:, span])
        return x

    def columns_of(self, u: Array, names: Iterable[str]) -> dict[str, Array]:
        """Return the columns of x(u) for these variables alone, which is quicker than to compute them all."""
        z, spans = self.normal_scores(u), self._layout.columns
        with np.errstate(over="ignore"):
            return {
                name: self._quantiles(name, z[:, spans[name]].clip(-LARGEST_Z, LARGEST_Z)) for name in names
            }

    def _quantiles(self, name: str, z: Array) -> Array:
        return self._marginals[name].from_normal(z.reshape(-1)).reshape(z.shape)

    def scores_of(self, columns: Mapping[str, Array], count: int) -> Array:
        """Return z for `count` points, from columns of x by name. Other variables are at their medians.

        The score is not finite where a value is NaN, or is outside its variable's range.
        """
        z = np.zeros((count, self._layout.width))
        with np.errstate(all="ignore"):
            for name, values in columns.items():
                is_known = np.isfinite(values)
                scores = self._marginals[name].to_normal(np.where(is_known, values, 0).ravel())
                z[:, self._layout.columns[name]] = np.where(is_known, scores.reshape(values.shape), np.nan)
        return z

    def normal_scores(self, u: Array) -> Array:
        """Return z(u)."""
        if not self._expansions:
            return self.axis_scores(u)
        z = np.empty((len(u), self._layout.width))
        z[:, self._unexpanded_columns] = self.axis_scores(u)[:, self._unexpanded_axes]
        for expansion, axes, columns in self._expansions:
            z[:, columns] = u[:, axes] @ expansion.terms
        return z

    def from_normal_scores(self, z: Array) -> Array:
        """Return u(z). Where an expansion cannot give these scores, return the u that comes nearest."""
        scores = np.empty((len(z), self.dim))
        scores[:, self._unexpanded_axes] = z[:, self._unexpanded_columns]
        for expansion, axes, columns in self._expansions:
            scores[:, axes] = z[:, columns] @ expansion.inverse
        return self._from_axis_scores(scores)

    def axis_scores(self, u: Array) -> Array:
        """Return a standard normal score for each axis: z, or on the axes of an expansion u itself."""
        if not self._copulas:
            return u
        first, its_axes = self._copulas[0]
        if np.array_equal(its_axes, np.arange(self.dim)):  # this saves two copies of a large sample
            return first.to_scores(u)
        scores = np.array(u, dtype=float)
        for copula, axes in self._copulas:
            scores[:, axes] = copula.to_scores(u[:, axes])
        return scores

    def scaled_axis_scores(self, u: Array) -> Array:
        """Return `axis_scores`, with each term of an expansion scaled by how far it moves the values."""
        scores = self.axis_scores(u)
        return scores * self._axis_scales if self._expansions else scores

    def _from_axis_scores(self, scores: Array) -> Array:
        """Invert `axis_scores`, in place."""
        for copula, axes in self._copulas:
            scores[:, axes] = copula.to_standard(scores[:, axes])
        return scores

    def moved_alone(self, name: str, scores: Array) -> Array:
        """Return a point u for each of `scores`, where this variable has that z and the others have z = 0.

        A field has that z at each of its points. Fully correlated variables have to move with it.
        """
        expansion = self._expansion_of.get(name)
        if expansion is None:
            step = np.ones(1)
        elif name in self._layout.points:
            step = expansion.inverse.sum(axis=0)
        else:
            step = expansion.terms[:, expansion.names.index(name)]
        moved = np.zeros((len(scores), self.dim))
        moved[:, self.axes[name]] = np.outer(scores, step)
        return self._from_axis_scores(moved)

    def gradient_in_scores(self, u: Array, gradient: Array) -> Array:
        """Return a function's gradient in the `axis_scores`, from its `gradient` in u at the points u."""
        result = np.array(gradient, dtype=float)
        for copula, axes in self._copulas:
            result[:, axes] = copula.gradient_in_scores(u[:, axes], gradient[:, axes])
        return result

    def log_density_derivatives(self, u: Array) -> tuple[Array, Array]:
        """Return ∂ log p/∂zᵢ and ∂² log p/∂zᵢ² at u, where p is the joint density of the `axis_scores` z."""
        if not self._copulas:
            return -u, np.broadcast_to(-1.0, u.shape)
        first, second = -u, np.full(u.shape, -1.0)
        for copula, axes in self._copulas:
            first[:, axes], second[:, axes] = copula.log_density_derivatives(u[:, axes])
        return first, second

    def with_dependents(self, names: Iterable[str]) -> set[str]:
        """Return these variables and all that are joined to them. The rest are independent of this set."""
        found: set[str] = set()
        for name in names:
            if name not in found:
                found.update(self._group_of.get(name, [name]))
        return found


def _joined(indices: Mapping[str, Indices], names: Sequence[str]) -> Indices:
    return np.concatenate([np.empty(0, dtype=np.intp), *(indices[name] for name in names)])
