"""Writing an output whole or not at all, so that a full disk never costs the user an earlier one."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path


def write_whole(path: Path, content: bytes) -> Path:
    """Write a draft beside the file, and put it in the file's place once all of it is on the disk."""
    if (
        path.is_relative_to("/dev/fd")
        or path == Path("/dev/stdout")
        or (path.exists() and not path.is_file())
    ):
        with path.open("ab") as stream:  # a pipe or a device cannot be replaced
            stream.write(content)
        return path
    target = Path(os.path.realpath(path))  # a link keeps pointing at the file
    draft = target.with_name(f".wavis-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as file:
            if target.exists():
                target.open("ab").close()  # a file that may not be written may not be replaced either
                with suppress(OSError):  # some shared drives have no modes
                    shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        outcome = "was left as it was" if target.exists() else "was not written"
        raise OSError(error.errno, f"{error.strerror}, so this file {outcome}", str(path)) from None
    finally:
        with suppress(OSError):  # it has taken the file's place, or was never made
            draft.unlink()
    return path
