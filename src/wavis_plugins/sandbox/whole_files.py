"""Writing an output whole or not at all, so that a full disk never costs the user an earlier one."""

import os
import secrets
import shutil
from pathlib import Path


def write_whole(path: Path, content: bytes) -> Path:
    """Write a draft beside the file, and put it in the file's place once all of it is on the disk."""
    if path.exists() and not path.is_file():  # a pipe or a device, such as /dev/stdout, cannot be replaced
        path.write_bytes(content)
        return path
    target = path.resolve()  # a link keeps pointing at the file
    draft = target.with_name(f".wavis-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            target.open("ab").close()  # a file that may not be written may not be replaced either
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
    return path
