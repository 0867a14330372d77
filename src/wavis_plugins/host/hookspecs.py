"""The four hooks. Each returns `{name: factory}`.

A factory's keyword arguments are the plugin's options, and its docstring is its help.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, overload

import pluggy

from wavis_plugins.host.contracts import Estimator, Evaluator, Sampler, Surrogate

PROJECT = "wavis"

hookspec = pluggy.HookspecMarker(PROJECT)
F = TypeVar("F", bound=Callable[..., Any])


@overload
def hookimpl(function: F, **options: Any) -> F: ...


@overload
def hookimpl(function: None = None, **options: Any) -> Callable[[F], F]: ...


def hookimpl(function: Any = None, **options: Any) -> Any:
    """Mark a function of a module, or a method of an object, as one of a plugin's hooks.

    The hooks are ``register_evaluators``, ``register_samplers``, ``register_surrogates`` and
    ``register_estimators``. Each returns a dict of factories by name. A factory's keyword arguments are the
    plugin's options, which are checked against their annotations, and its docstring is its help.

    Parameters
    ----------
    function : callable
        The hook, under one of those four names.
    **options
        Those of pluggy's ``HookimplMarker``, such as ``specname``.

    Returns
    -------
    callable
        The function itself. With no `function`, a decorator.

    Notes
    -----
    A study loads a plugin through `plugins`. A package registers its module under the entry-point group
    ``wavis``, and every study then has it.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> class Plugin:
    ...     @wavis.hookimpl
    ...     def register_evaluators(self):
    ...         return {"tie": lambda limit=160.0: lambda S: limit - S}
    >>> load = {"S": wavis.Normal(100, 20)}
    >>> round(wavis.run("tie", load, plugins=[Plugin()], sampler="form", m=0, rng=1).beta, 1)
    3.0
    """
    return pluggy.HookimplMarker(PROJECT)(function, **options)


@hookspec
def register_evaluators() -> Mapping[str, Callable[..., Evaluator]]:
    """Models: each factory returns a callable `g(**variables)`."""
    raise NotImplementedError


@hookspec
def register_samplers() -> Mapping[str, Callable[..., Sampler]]:
    """Ways to find the failure domain: each factory returns an object with `sample`."""
    raise NotImplementedError


@hookspec
def register_surrogates() -> Mapping[str, Callable[..., Surrogate]]:
    """Ways to learn a response from the calls: each factory returns an object with `fit`."""
    raise NotImplementedError


@hookspec
def register_estimators() -> Mapping[str, Callable[..., Estimator]]:
    """Ways to fit a density to the failures: each factory returns an object with `fit`."""
    raise NotImplementedError
