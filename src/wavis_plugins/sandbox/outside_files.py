"""The files that a call reaches outside its scratch folder, by a path that could not be led into it.

They are the user's own, and every worker shares them. A call may add to them, but may not destroy one.
"""

import os
from pathlib import Path

from wavis_plugins.errors import ModelInputError
from wavis_plugins.host.fingerprint import is_library
from wavis_plugins.host.notices import Notice, Rejection
from wavis_plugins.host.remarks import remarks

PERMISSION = "WAVIS_MAY_OVERWRITE"
"""The variable of the environment that lists the folders in which the user lets a model overwrite files."""
SYSTEM_FOLDERS = ("/dev/", "/proc/")
# Where libraries keep their caches, besides hidden folders.
CACHE_NAMES = {"__pycache__", "Caches"}
CACHE_VARIABLES = ("XDG_CACHE_HOME", "MPLCONFIGDIR", "NUMBA_CACHE_DIR", "IPYTHONDIR")

_temporary: set[Path] = set()
"""The files and folders that this process has had from `tempfile`, whose names no other has."""
_made: set[Path] = set()
"""The other files and folders that this process has made."""


def hear_of_temporary(place: Path) -> None:
    _temporary.add(place.absolute())


def before_writing(place: Path, *, destroys: bool, is_opened: bool) -> None:
    """Stop a call that is about to overwrite or remove a file which it did not make itself."""
    if _is_private(place):
        return
    if not place.exists():
        _made.add(place)
        if destroys and is_opened:
            remarks().notices.add(
                Notice(
                    "writes-outside",
                    f"The model leaves files in {place.parent}, outside its scratch folder. None of yours "
                    "was overwritten, but a study stops if it would overwrite one of these. Use a relative "
                    "path, unless each call's files are to be kept under names of their own.",
                )
            )
    elif destroys and place not in _made and (place.is_file() or not is_opened):
        text = (
            f"the model would {'overwrite' if is_opened else 'remove or replace'} {place}, which is outside "
            "its scratch folder, so it was stopped. Calls that share a file can read each other's results. "
            f'Use a relative path, such as "{place.name}", of which each worker has its own copy. If you '
            f"mean it, run with one worker, and set {PERMISSION}={place.parent} in the environment"
        )
        # The rejection stands even if the model catches the error and goes on.
        remarks().notices.add(Rejection("overwrites-outside", text))
        raise ModelInputError(text)


def _is_private(place: Path) -> bool:
    """Tell whether the file is no concern of the user's, or one that they have given up."""
    if str(place).startswith(SYSTEM_FOLDERS) or place.name == os.devnull or is_library(str(place)):
        return True
    if any(part.startswith(".") or part in CACHE_NAMES for part in place.parent.parts[2:]):
        return True
    named = os.pathsep.join(os.environ.get(name, "") for name in (PERMISSION, *CACHE_VARIABLES))
    folders = {Path(folder) for folder in named.split(os.pathsep) if folder}
    return any(each in folders or each in _temporary for each in (place, *place.parents))
