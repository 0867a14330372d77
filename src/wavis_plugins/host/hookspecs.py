"""The four hooks. Each returns `{name: factory}`.

A factory's keyword arguments are the plugin's options, and its docstring is its help.
"""

from collections.abc import Callable, Mapping

import pluggy

from wavis_plugins.host.contracts import Estimator, Evaluator, Sampler, Surrogate

PROJECT = "wavis"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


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
