"""A script's plots, which must neither wait for a person nor cost a call its value."""

import ast
import io
import re
import sys
from typing import Any

from wavis_plugins.opensees.language import PLOT_GUARD

LIBRARIES = re.compile(
    r"(matplotlib|mpl_toolkits|pylab|seaborn|plotly|pyvista|opsvis|vfo|veux)\b|.*\.(postprocessing|vis)\b"
)
CUSTOMARY_NAMES = re.compile(r"ax(es|s|\d*)|fig\d*")
OWN_FUNCTIONS = re.compile(r"(?i)(plot|draw|render|show|animate|visuali[sz]e)")
WAITING = {"matplotlib": ["use"], "matplotlib.pyplot": ["show", "pause"], "veux": ["serve"]}


def nothing(*arguments: Any, **options: Any) -> None:
    pass


def show_nothing() -> None:
    """In the libraries that are loaded."""
    for module, functions in WAITING.items():
        for function in functions if module in sys.modules else []:
            setattr(sys.modules[module], function, nothing)
    if pyplot := sys.modules.get("matplotlib.pyplot"):  # its backend and fonts load with the first figure
        pyplot.subplots()[0].savefig(io.BytesIO())
        pyplot.close("all")


class GuardedPlots(ast.NodeTransformer):
    """Puts each statement that only plots under `with PLOT_GUARD(is_own_function)`."""

    def __init__(self, tree: ast.Module) -> None:
        self._names = {
            (alias.asname or alias.name).partition(".")[0]
            for node in ast.walk(tree)
            if isinstance(node, ast.Import | ast.ImportFrom)
            for alias in node.names
            if LIBRARIES.match(
                f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
            )
        } - {"openseespy"}
        self._has_any = bool(self._names)

    def visit_Try(self, node: ast.Try) -> ast.Try:
        """The script sees to these itself."""
        return node

    def visit_Expr(self, node: ast.Expr | ast.Assign) -> ast.stmt:
        root = node.value
        while isinstance(root, ast.Call | ast.Attribute | ast.Subscript):
            root = root.func if isinstance(root, ast.Call) else root.value
        if not (isinstance(root, ast.Name) and isinstance(node.value, ast.Call)):
            return node
        is_library = root.id in self._names or (self._has_any and CUSTOMARY_NAMES.fullmatch(root.id))
        called = ast.unparse(node.value.func).rpartition(".")[2]
        if not (is_library or (isinstance(node, ast.Expr) and OWN_FUNCTIONS.match(called))):
            return node
        for target in getattr(node, "targets", []):
            stored = (n for n in ast.walk(target) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store))
            self._names.update(name.id for name in stored)
        guard = ast.Call(ast.Name(PLOT_GUARD, ast.Load()), [ast.Constant(not is_library)], [])
        return ast.fix_missing_locations(ast.copy_location(ast.With([ast.withitem(guard)], [node]), node))

    visit_Assign = visit_Expr
