"""The hooks through which WavIS finds this package's plugins."""

from collections.abc import Callable
from typing import Any

import wavis_plugins as wavis
from wavis_template.cantilever import cantilever
from wavis_template.shells import Shells
from wavis_template.student_t import StudentT


@wavis.hookimpl
def register_evaluators() -> dict[str, Callable[..., Any]]:
    return {"cantilever": cantilever}


@wavis.hookimpl
def register_samplers() -> dict[str, Callable[..., Any]]:
    return {"shells": Shells}


@wavis.hookimpl
def register_estimators() -> dict[str, Callable[..., Any]]:
    return {"student-t": StudentT}
