"""The hardware and the versions that a run's time belongs to."""

import functools
import os
import platform
from importlib import metadata
from pathlib import Path

from ..._version import __version__


def _processor() -> str:
    from llvmlite import binding

    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    model = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), "")
    brand = model or platform.processor() or platform.machine()
    # Virtual machines often give only the brand, so add the design that the kernels are compiled for.
    return f"{brand} ({binding.get_host_cpu_name()})"


@functools.cache
def environment() -> dict[str, str]:
    return {
        "host": platform.node(),
        "processor": _processor(),
        "cores": str(os.cpu_count()),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "norta_bench": __version__,
        **{package: metadata.version(package) for package in ("numpy", "scipy", "numba")},
    }


def timing_class(described: dict[str, str]) -> str:
    """Name the kind of hardware and software. Times are comparable only within one kind."""
    return f"{described['processor']}, norta_bench {described['norta_bench']}, numba {described['numba']}"
