"""What g asks of a script."""

from collections.abc import Collection, Mapping

from wavis_plugins import StudyError
from wavis_plugins.opensees.end_values import FINAL, RECORDED, bare_response, under_final, without_final
from wavis_plugins.opensees.queries import QUERIES, RESPONSES
from wavis_plugins.toolkit import EXTREMES, Formula, Margins, Responses, located

FUNCTIONS = (*QUERIES, *EXTREMES, FINAL, RECORDED)


class Request:
    """It is the same in every call. A call returns `g`, or else the responses that are `parts` of it.

    The script need not set the names in `known`, which the host puts into g.
    """

    def __init__(
        self,
        g: str | Mapping[str, str] | None,
        responses: Responses | None = None,
        *,
        checks_convergence: bool,
        parts: Mapping[str, str] | None = None,
        known: Collection[str] = (),
    ) -> None:
        self.responses, self.checks_convergence = responses or Responses({}), checks_convergence
        self.written, self.known = Margins(g, FUNCTIONS), set(known)
        """The formulas as the user wrote them. Those of `margins` are the same without `final`."""
        self.parts = None if parts is None else Margins(parts or None, FUNCTIONS)
        texts = {}
        for component, formula in self.written.formulas.items():
            with located(self.written.key(component)):
                for (kind, _), inner in formula.extremes.items():
                    _require_watchable(kind, inner)
                texts[component] = without_final(formula)
        self.margins = Margins(texts or None, FUNCTIONS)
        formulas = self.margins.formulas
        self.extremes = {
            key: inner for formula in formulas.values() for key, inner in formula.extremes.items()
        }
        asked = dict.fromkeys(text for formula in formulas.values() for text in end_responses(formula))
        self.end_values = [Formula(text, FUNCTIONS) for text in asked]
        self.bare_responses = list(filter(None, map(bare_response, self.written.formulas.values())))
        self.lists = [Formula(text, FUNCTIONS) for formula in formulas.values() for text in formula.reduced]
        self.outer_names = {name for formula in formulas.values() for name in formula.outer_names}
        self.outer_names -= self.known


def takes_the_worst(written: Formula) -> bool:
    """The peak of a list is a list, and so is its final value. The lowest of its margins then counts."""
    return bool(written.extremes or under_final(written))


def end_responses(formula: Formula) -> list[str]:
    return [text for text in formula.asked if text.partition("(")[0] in RESPONSES]


def _require_watchable(kind: str, inner: Formula) -> None:
    asked = {text.partition("(")[0] for text in inner.asked}
    whole = "max" if kind == "peak" else "min"
    if FINAL in asked:
        raise StudyError(f"final cannot stand under {kind}, since it is known only at the end")
    if RECORDED in asked or not asked:
        raise StudyError(
            f"{kind} follows a query from step to step, as in {kind}(nodeDisp(2, 1)). For a list or a "
            f"recorded table, write {whole}({inner.text})"
        )
    if "eigen" in asked:
        raise StudyError(f"eigen cannot stand under {kind}, since it would change the analysis")
