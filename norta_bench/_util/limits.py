"""The largest jobs that are taken on. Each check runs before the work that it guards."""

from contextlib import suppress
from pathlib import Path

MOST_VARIABLES = 20_000
MOST_LAGS = 1_000_000
MOST_LAGGED_CORRELATIONS = 20_000_000

DOUBLE_BYTES = 8
_MATRICES_AT_ONCE = 6  # during a fit
_ALWAYS_FITS = 2**27  # bytes; the machine is not asked about less
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLarge(ValueError):
    """An input is beyond a limit, and not damaged."""


def memory_bytes() -> int:
    """Return the machine's memory, or less where a container or `ulimit -v` allows less."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def check_memory(doubles: float, job: str, advice: str = "") -> None:
    """Refuse a job that holds more doubles at once than the memory can."""
    need = DOUBLE_BYTES * doubles
    if need <= _ALWAYS_FITS:
        return
    have = memory_bytes()
    if need > have:
        fault = f"{job} would need about {need / 1e9:,.1f} GB, and the memory here is {have / 1e9:,.1f} GB"
        raise TooLarge(f"{fault}; {advice}" if advice else fault)


def check_variables(count: int, advice: str = "") -> None:
    if count > MOST_VARIABLES:
        fault = f"there are {count:,} variables; the limit is {MOST_VARIABLES:,}"
        raise TooLarge(f"{fault}; {advice}" if advice else fault)
    check_memory(_MATRICES_AT_ONCE * count**2, f"{count:,} variables", advice)


def check_lags(lags: int, series: int) -> None:
    if lags > MOST_LAGS:
        raise TooLarge(f"there are {lags:,} lags; the limit is {MOST_LAGS:,}")
    correlations = (lags + 1) * series**2
    job = f"{series:,} series with {lags:,} lags"
    if correlations > MOST_LAGGED_CORRELATIONS:
        raise TooLarge(f"{job} have {correlations:,} correlations; the limit is {MOST_LAGGED_CORRELATIONS:,}")
    # The map of all lags is one matrix, of which they fill a quarter.
    check_memory(_MATRICES_AT_ONCE * 4 * correlations, job)
