"""What Wine 8 gets wrong about Windows. Every Python process under `make windows` runs this as it starts."""

import _winapi
import os


def _refuse_link(*arguments: object, **options: object) -> None:
    raise OSError(None, "A required privilege is not held by the client", None, 1314)


# Wine reports a link as made and makes none. Windows refuses one to most users.
os.symlink = _refuse_link
# Wine lacks this function, and `shutil` does without it.
del _winapi.CopyFile2
