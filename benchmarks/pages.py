"""Writing measured tables into the docs."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page: str, name: str, text: str, *, write: bool = True) -> None:
    """Print the text, and put it between the page's `<!-- name -->` and `<!-- end -->`."""
    print(f"\n{name}\n{text}", flush=True)
    if not write:
        return
    path = DOCS / page
    pattern = rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)"
    updated, count = re.subn(
        pattern, lambda m: f"{m[1]}{text}\n{m[2]}", path.read_text("utf-8"), flags=re.DOTALL
    )
    if count != 1:
        raise SystemExit(f"{path} has no place marked {name!r}")
    path.write_text(updated, "utf-8")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.machine()
    software = f"{platform.system()}, Python {platform.python_version()}"
    return f"Measured on {os.cpu_count()} cores ({processor}), {software}."


def scientific(value: float, digits: int = 3) -> str:
    return re.sub(r"e([-+])0*(\d)", r"e\1\2", f"{value:.{digits - 1}e}").replace("e+0", "").replace("e+", "e")
