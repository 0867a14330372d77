"""A condition such as `R > S and crack < 2`, as a margin that is above 0 where it holds."""

import ast
import itertools
from typing import Any

from wavis_plugins.errors import StudyError
from wavis_plugins.reading.formula import Formula

# Added to a margin of exactly 0, it makes >= hold. It is lost in any other.
TINY = "1e-300"


class _AnyFunction:
    """The evaluator says later which queries there are."""

    def __contains__(self, name: object) -> bool:
        return True

    def __bool__(self) -> bool:
        return True


def margin_of(condition: object, what: str = "what was observed") -> str:
    example = f'should be a comparison, as in "resistance > moment", not {condition!r:.60}'
    if not isinstance(condition, str):
        raise StudyError(f"{what} {example}")
    queries: Any = _AnyFunction()
    formula = Formula(f"+({condition})", queries)
    assert isinstance(formula.tree, ast.UnaryOp)

    def margin(node: ast.expr, holds: bool) -> str:
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                return margin(operand, not holds)
            case ast.BoolOp(operator, operands):
                return _joined(
                    isinstance(operator, ast.And) == holds, [margin(each, holds) for each in operands]
                )
            case ast.Compare(left, tests, rights):
                sides = itertools.pairwise(f"({formula.text_of(side)})" for side in (left, *rights))
                return _joined(
                    holds, [_compared(a, test, b, holds) for (a, b), test in zip(sides, tests, strict=True)]
                )
        raise StudyError(f"{what} {example}")

    return margin(formula.tree.operand, True)


def _joined(needs_all: bool, margins: list[str]) -> str:
    return f"{'min' if needs_all else 'max'}({', '.join(margins)})" if margins[1:] else margins[0]


def _compared(left: str, test: ast.cmpop, right: str, holds: bool) -> str:
    if isinstance(test, ast.Eq | ast.NotEq):
        return (
            f"{TINY} - abs({left} - {right})"
            if isinstance(test, ast.Eq) == holds
            else f"abs({left} - {right})"
        )
    larger, smaller = (left, right) if isinstance(test, ast.Gt | ast.GtE) == holds else (right, left)
    return f"{larger} - {smaller}" + f" + {TINY}" * (isinstance(test, ast.GtE | ast.LtE) == holds)
