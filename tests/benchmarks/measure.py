"""Timing for the benchmarks."""

import resource
import time


def cpu_time(work):
    """Seconds of processor time, and what `work` returned."""
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def peak_megabytes():
    """The most memory that this process has held, on Linux."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
