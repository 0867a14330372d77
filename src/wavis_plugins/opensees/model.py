"""The decorator that makes an evaluator of a function that builds an OpenSees model."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, overload

from wavis_plugins import ModelError, StudyError
from wavis_plugins.contracts import remarks
from wavis_plugins.opensees.library import load_opensees
from wavis_plugins.opensees.python.hooks import hooks
from wavis_plugins.opensees.unconverged import after_divergence, note_shortfalls
from wavis_plugins.opensees.watch import Watch
from wavis_plugins.toolkit import Acceptable, ModelInputError, comes_of_a_mistake, fingerprint, reason_for


class OpenSeesModel:
    """`function(ops, **variables)`, run in a worker process on a fresh OpenSees."""

    isolated = fresh = True

    def __init__(self, function: Callable[..., Any], attributes: Mapping[str, Any]) -> None:
        signature = inspect.signature(function)
        if not signature.parameters:
            raise StudyError("an @opensees_model function takes OpenSees as its first argument, `ops`")
        vars(self).update(getattr(function, "__dict__", {}), **attributes)
        self.function = function
        self.__doc__ = function.__doc__
        self.__signature__ = signature.replace(parameters=list(signature.parameters.values())[1:])
        self._ops: Any = None

    def fingerprint(self) -> str:
        return fingerprint(self.function)

    def warm_up(self) -> None:
        hooks()
        self._ops = load_opensees()

    def __call__(self, /, **variables: float) -> Any:
        """The function sees each status itself, so an analysis that failed is only counted."""
        ops, watch = self._ops or load_opensees(), Watch()
        ops.wipe()
        remarks().accept = getattr(self, "accept", [])
        try:
            with hooks().watching(watch) as domains:
                g = self.function(ops, **variables)
                for domain in domains():
                    domain.close()
        except Exception as error:
            if not comes_of_a_mistake(error):
                raise
            if watch.has_diverged:
                raise ModelError(after_divergence(reason_for(error))) from error
            raise (ModelInputError if watch.stages else ModelError)(reason_for(error)) from error
        remarks().notices.update(watch.notices)
        note_shortfalls(watch, lambda reached: set())
        remarks().divergence = watch.divergence.words if watch.divergence else ""
        return g


@overload
def opensees_model(function: Callable[..., Any], /) -> OpenSeesModel: ...


@overload
def opensees_model(
    *,
    variables: Any = None,
    correlation: Any = None,
    correlation_kind: Any = None,
    system: Any = None,
    accept: Sequence[Acceptable] | None = None,
) -> Callable[[Callable[..., Any]], OpenSeesModel]: ...


def opensees_model(
    function: Callable[..., Any] | None = None,
    /,
    *,
    variables: Any = None,
    correlation: Any = None,
    correlation_kind: Any = None,
    system: Any = None,
    accept: Sequence[Acceptable] | None = None,
) -> Any:
    """Turn a function ``g(ops, **variables)`` that builds an OpenSees model into a model for `run`.

    Each call runs in a worker process, on a fresh OpenSees and in a fresh copy of the working folder.

    Parameters
    ----------
    function : callable
        It gets OpenSeesPy's commands as ``ops``, and the variables by name. It returns g or a dict, as any
        model does, or None if the analysis did not converge.
    variables, correlation, correlation_kind, system : optional
        The model's defaults for these arguments of `run`.
    accept : list of str, optional
        The codes of refusals that do not apply to this model, such as ``"stopped-short"``.

    Returns
    -------
    callable
        The model. With no `function`, a decorator that makes it.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> @wavis.opensees_model(variables={"load": wavis.Normal(100, 20)})
    ... def spring(ops, load):
    ...     ops.model("basic", "-ndm", 1)
    ...     ops.node(1, 0.0)
    ...     ops.node(2, 1.0)
    ...     ops.fix(1, 1)
    ...     ops.uniaxialMaterial("Elastic", 1, 1000.0)
    ...     ops.element("Truss", 1, 1, 2, 1.0, 1)
    ...     ops.timeSeries("Linear", 1)
    ...     ops.pattern("Plain", 1, 1)
    ...     ops.load(2, load)
    ...     ops.analysis("Static", "-noWarnings")
    ...     return 0.16 - ops.nodeDisp(2, 1) if ops.analyze(1) == 0 else None
    >>> round(wavis.run(spring, sampler="form", sampler_options={"starts": 1}, m=0, rng=1).beta, 1)
    3.0
    """
    given = {
        "variables": variables,
        "correlation": correlation,
        "correlation_kind": correlation_kind,
        "system": system,
        "accept": accept,
    }
    attributes = {name: value for name, value in given.items() if value is not None}
    if function is None:
        return lambda decorated: OpenSeesModel(decorated, attributes)
    return OpenSeesModel(function, attributes)
