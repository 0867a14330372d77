"""What a worker needs on Windows, which has no process groups to kill and no silent crashes."""

import ctypes
import struct
import sys

# JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set, and its number as a class.
LIMITS = struct.Struct("16xI124x" if sys.maxsize > 2**32 else "16xI92x")
EXTENDED_LIMITS = 9
KILL_ON_JOB_CLOSE, BREAKAWAY_OK = 0x2000, 0x800


def confine() -> None:
    """Have all that this process starts end when it does, and let none of them wait at a crash's dialog."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.SetErrorMode(msvcrt.SEM_FAILCRITICALERRORS | msvcrt.SEM_NOGPFAULTERRORBOX)
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = ctypes.c_void_p
        # The job's only handle is left open, so that Windows closes it when this process ends.
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = LIMITS.pack(KILL_ON_JOB_CLOSE | BREAKAWAY_OK)
        if kernel.SetInformationJobObject(job, EXTENDED_LIMITS, limits, len(limits)):
            kernel.AssignProcessToJobObject(job, ctypes.c_void_p(kernel.GetCurrentProcess()))
