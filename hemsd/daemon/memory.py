"""Keeps the C library from holding on to memory that the daemon has freed."""

import ctypes
import sys

M_MMAP_THRESHOLD, M_ARENA_MAX = -3, -8
"""From glibc's malloc.h."""
LARGE_BYTES = 512 * 1024
"""Larger blocks go back to the system as soon as they are freed. The planner's usual arrays are smaller."""


def keep_heap_small() -> None:
    """Call before any thread starts. Each would get a heap of its own, which never shrinks below its largest work."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_ARENA_MAX, 1)
        mallopt(M_MMAP_THRESHOLD, LARGE_BYTES)
