"""Count the method's lines and constants, and name its classes that have too many public members."""

import argparse
import ast
import dataclasses
import importlib
import inspect
import io
import sys
import tokenize
from collections import Counter
from numbers import Number
from pathlib import Path
from types import ModuleType

from benchmarks.pages import markdown

FOLDERS = [
    "learning",
    "estimation",
    "geometry",
    "builtin/surrogates",
    "study",
    "events",
    "metamodel",
    "builtin/learner",
]
PACKAGE, MOST_PUBLIC_MEMBERS = "wavis_plugins", 15
COLUMNS = ["lines", "code", "docstrings and comments", "constants", "of those, in a Tuning"]


def count_lines(text: str) -> dict[str, int]:
    """Count a file's lines. A line of code with a comment is code, and a blank line is neither."""
    lines = text.splitlines()
    prose = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", None), str):
            prose.update(range(node.lineno, node.end_lineno + 1))
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type == tokenize.COMMENT and token.line.lstrip().startswith("#"):
            prose.add(token.start[0])
    filled = {number for number, line in enumerate(lines, start=1) if line.strip()}
    return {"lines": len(lines), "code": len(filled - prose), "docstrings and comments": len(filled & prose)}


def _is_numeric(value: object) -> bool:
    if isinstance(value, tuple):
        return bool(value) and all(map(_is_numeric, value))
    return isinstance(value, Number)


def _assigned(tree: ast.AST) -> list[ast.AST]:
    return [node for node in ast.walk(tree) if isinstance(getattr(node, "ctx", None), ast.Store)]


def own_classes(module: ModuleType) -> list[type]:
    return [
        each for _, each in inspect.getmembers(module, inspect.isclass) if each.__module__ == module.__name__
    ]


def count_constants(module: ModuleType, text: str) -> dict[str, int]:
    """Count the module's own upper-case names that hold numbers, and the fields of its `Tuning`."""
    statements = [each for each in ast.parse(text).body if isinstance(each, ast.Assign | ast.AnnAssign)]
    names = {node.id for each in statements for node in _assigned(each) if isinstance(node, ast.Name)}
    plain = sum(name.isupper() and _is_numeric(getattr(module, name, None)) for name in names)
    tunings = [each for each in own_classes(module) if each.__name__.endswith("Tuning")]
    tuned = sum(len(dataclasses.fields(each)) for each in tunings)
    return {"constants": plain + tuned, "of those, in a Tuning": tuned}


def public_members(kind: type) -> set[str]:
    """Name the methods, properties, fields and attributes of a class and of its bases in the package."""
    names: set[str] = set()
    for base in kind.__mro__:
        if base.__module__.startswith(PACKAGE):
            names.update(vars(base), inspect.get_annotations(base))
            for node in _assigned(ast.parse(inspect.getsource(base))):
                if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
                    names.add(node.attr)
    return {name for name in names if not name.startswith("_")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parent.parent / "src"
    parser.add_argument(
        "source", nargs="?", type=Path, default=default, help=f"the folder that holds {PACKAGE}"
    )
    source = parser.parse_args().source
    if not (source / PACKAGE).is_dir():
        parser.error(f"{source} holds no {PACKAGE}")
    sys.path.insert(0, str(source))

    counts: dict[str, Counter[str]] = {}
    members = {}
    for folder in FOLDERS:
        for path in sorted((source / PACKAGE / folder).rglob("*.py")):
            name = ".".join(path.relative_to(source).with_suffix("").parts).removesuffix(".__init__")
            module, text = importlib.import_module(name), path.read_text("utf-8")
            counts.setdefault(folder, Counter()).update(count_lines(text) | count_constants(module, text))
            members |= {f"{name}.{each.__name__}": len(public_members(each)) for each in own_classes(module)}
    counts["all"] = sum(counts.values(), Counter())
    print(
        markdown(
            ["folder", *COLUMNS], ([name, *(own[key] for key in COLUMNS)] for name, own in counts.items())
        )
    )
    large = {name: count for name, count in members.items() if count > MOST_PUBLIC_MEMBERS}
    print(f"\n{len(large)} classes have over {MOST_PUBLIC_MEMBERS} public members.")
    for name, count in Counter(large).most_common():
        print(count, name.removeprefix(f"{PACKAGE}."))


if __name__ == "__main__":
    main()
