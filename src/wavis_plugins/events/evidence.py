"""What is given, as limit states on the responses, and the settings at which the solver must give those."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from wavis_plugins.errors import StudyError, listed, located, unknown
from wavis_plugins.events.limit import Limit, Margin
from wavis_plugins.reading.formula import Formula, substituted
from wavis_plugins.reading.operations import CONSTANTS
from wavis_plugins.variables.given import Measured, Observed
from wavis_plugins.variables.joint import Variables


def at_setting(response: str, setting: Mapping[str, Any]) -> str:
    """Its name among a point's responses. The question's own setting is empty."""
    values = ", ".join(f"{name} = {value}" for name, value in sorted(setting.items()))
    return f"{response} (at {values})".replace("`", "'") if setting else response


@dataclass(frozen=True, eq=False)
class Evidence:
    given: Sequence[Observed | Measured] = ()
    limits: Sequence[Limit] = ()
    """One for each. An observation's fails where it does not hold, and a measurement's is a response."""
    settings: Sequence[Mapping[str, Any]] = ()
    """What differs in the solver's input, for each further call that a point needs."""
    read: Mapping[str, set[str]] | None = None
    """By its place among the arguments, the responses that each one reads."""

    def __bool__(self) -> bool:
        return bool(self.given)

    @property
    def observed(self) -> list[Limit]:
        return [limit for limit in self.limits if not limit.is_response]

    @property
    def measured(self) -> list[Limit]:
        return [limit for limit in self.limits if limit.is_response]

    @property
    def peak_density(self) -> float:
        """Of the measurements' errors. The likelihood that the engine sees is 1 there."""
        return math.prod(
            1 / (each.std * math.sqrt(math.tau)) for each in self.given if isinstance(each, Measured)
        )

    @classmethod
    def of(
        cls,
        given: Sequence[Observed | Measured],
        limits: Sequence[Limit],
        variables: Variables,
        known: Collection[str],
        solver_names: Collection[str],
        changing: Collection[str],
    ) -> Self:
        """`limits` read the responses as they come. `changing` have no one value unless `at` gives it."""
        settings: list[dict[str, Any]] = [{}]
        placed, read = [], {}
        for each, limit in zip(given, limits, strict=True):
            [(component, margin)] = limit.margins.items()
            assert isinstance(margin, Margin)
            responses = read[limit.name] = margin.names - {*known, *CONSTANTS}
            with located(limit.name):
                _require_values(each.at, variables, known)
                used = margin.names.union(solver_names if responses else ())
                if left_open := sorted(used.intersection(changing) - each.at.keys()):
                    raise StudyError(
                        f"it depends on {listed(left_open)}, which has no one value in this study. Say at "
                        "which "
                        f'value it was seen, as in at = {{ "{left_open[0]}": ... }}'
                    )
            own = {
                name: value
                for name, value in each.at.items()
                if responses and name in solver_names and variables.constants.get(name) != value
            }
            settings += [own] * (own not in settings)
            texts = {name: f"`{at_setting(name, settings[settings.index(own)])}`" for name in responses}
            texts |= {name: repr(value) for name, value in each.at.items()}
            formulas = {
                key: Formula(substituted(formula.text, texts)) for key, formula in margin.formulas.items()
            }
            placed.append(
                replace(
                    limit,
                    margins={component: Margin(formulas)},
                    is_response=isinstance(each, Measured),
                    needs_the_call=False,
                    is_at_a_setting=bool(own),
                )
            )
        return cls(given, placed, settings[1:], read)


def _require_values(at: Mapping[str, Any], variables: Variables, known: Collection[str]) -> None:
    for name, value in at.items():
        if name not in known:
            raise StudyError(f"at: {unknown('variable', name, known)}")
        if name in variables.discrete and value not in variables.discrete[name].values:
            raise StudyError(f"at: {name} is discrete, and {value!r} is none of its values")
        if (
            isinstance(value, str) != isinstance(variables.constants.get(name), str)
            and name not in variables.discrete
        ):
            raise StudyError(f"at: {name} should be a number, not {value!r:.60}")
