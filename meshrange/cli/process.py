"""Settings for a process that is ours alone. None changes a number, and a program that imports us gets none."""

import atexit
import ctypes
import gc
import os
import platform

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3


def tune_process() -> None:
    """Call it before numpy is imported."""
    # Idle, OpenBLAS's threads spin on the cores that ours need. This has them sleep.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # The libraries' objects last, and searching them for garbage, also at exit, takes a second.
    gc.set_threshold(*gc.get_threshold()[:2], 1000)
    atexit.register(gc.freeze)
    if platform.libc_ver()[0] == "glibc":
        # Keep freed memory for the next array: asking the system for it again takes a second more.
        for option, megabytes in ((_M_MMAP_THRESHOLD, 32), (_M_TRIM_THRESHOLD, 256), (_M_TOP_PAD, 64)):
            ctypes.CDLL(None).mallopt(option, megabytes << 20)
