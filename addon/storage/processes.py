"""Sets up and measures child processes, alike on every operating system."""

import ctypes
import os
import sys
from pathlib import Path


def child_environment(temporary_folder: str) -> dict[str, str]:
    """Returns the environment for a child process that prints UTF-8 and uses the given temporary folder.

    Removing that folder then removes the child's temporary files, even if the child was killed.
    """
    folder_variables = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), temporary_folder)
    inherited = {name: value for name, value in os.environ.items() if not _is_for_another_python(name, value)}
    return {**inherited, **folder_variables, "PYTHONIOENCODING": "utf-8"}


def _is_for_another_python(name: str, value: str) -> bool:
    """Returns whether a variable would set up a child's Python differently from this one.

    Blender ignores Python's variables, so those that another program has left do no harm until then.
    """
    if sys.flags.ignore_environment:
        return name.startswith("PYTHON")
    return name == "PYTHONHOME" and Path(value.split(os.pathsep)[0]) != Path(sys.base_prefix)


def used_memory(pid: int) -> int:
    """Returns how many bytes of memory a process uses, or 0 if it has ended or cannot be measured."""
    if sys.platform == "win32":
        return _committed_memory_on_windows(pid)
    if sys.platform == "darwin":
        return _footprint_on_macos(pid)
    try:
        lines = Path(f"/proc/{pid}/status").read_bytes().splitlines()
    except OSError:
        return 0
    return 1024 * sum(int(line.split()[1]) for line in lines if line.startswith((b"VmRSS:", b"VmSwap:")))


def _footprint_on_macos(pid: int) -> int:
    """Reads `ri_phys_footprint`, which follows a UUID and seven 64-bit numbers in `rusage_info_v0`."""
    usage = (ctypes.c_uint64 * 12)()
    has_failed = ctypes.CDLL("/usr/lib/libproc.dylib").proc_pid_rusage(pid, 0, ctypes.byref(usage))
    return 0 if has_failed else int(usage[9])


class _ProcessMemoryCounters(ctypes.Structure):
    """Windows' PROCESS_MEMORY_COUNTERS."""

    _fields_ = (
        ("cb", ctypes.c_uint32),
        ("PageFaultCount", ctypes.c_uint32),
        ("WorkingSetAndPoolSizes", ctypes.c_size_t * 6),
        ("PagefileUsage", ctypes.c_size_t),
        ("PeakPagefileUsage", ctypes.c_size_t),
    )


def _committed_memory_on_windows(pid: int) -> int:
    query_limited_information = 0x1000
    kernel = getattr(ctypes, "WinDLL")("kernel32")  # noqa: B009
    kernel.OpenProcess.restype = ctypes.c_void_p
    handle = ctypes.c_void_p(kernel.OpenProcess(query_limited_information, False, pid))
    if not handle:
        return 0
    counters = _ProcessMemoryCounters(cb=ctypes.sizeof(_ProcessMemoryCounters))
    has_succeeded = kernel.K32GetProcessMemoryInfo(handle, ctypes.byref(counters), counters.cb)
    kernel.CloseHandle(handle)
    return int(counters.PagefileUsage) if has_succeeded else 0
