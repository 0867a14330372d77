"""An extension of Griffe, so that the API reference shows each function's real arguments and defaults."""

import inspect
import re
from typing import Any

import griffe

CHOICES = re.compile(r"^(\w.* : )\{(.+?)\}", re.MULTILINE)


class RealSignatures(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """Griffe takes the first of some choices in braces for the default, even where there is none."""
        if obj.docstring:
            obj.docstring.value = CHOICES.sub(r"\1one of \2", obj.docstring.value)

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        """A class's docstring describes its fields, so none is listed again."""
        if "property" not in attr.labels:
            attr.docstring = None

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        """Griffe reads only the source, where `@taking` hides a question's arguments."""
        if any(decorator.callable_path.endswith(".taking") for decorator in func.decorators):
            real = inspect.signature(griffe.dynamic_import(func.path)).parameters.values()
            func.parameters = griffe.Parameters(*map(_parameter, real))


def _parameter(real: inspect.Parameter) -> griffe.Parameter:
    default = None if real.default is real.empty else repr(real.default)
    return griffe.Parameter(real.name, kind=griffe.ParameterKind[real.kind.name.lower()], default=default)
