"""Files that appear whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def _inherit(path: Path, old: os.stat_result) -> None:
    """Give `path` the owner and permissions of the file that it replaces, as far as the system allows.

    Some disks have no owners, and only root may give a file away.
    """
    if hasattr(os, "chown"):
        for owner in (-1, old.st_uid):  # -1 changes only the group
            with suppress(OSError):
                os.chown(path, owner, old.st_gid)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path to write, which takes the place of `path` if the block ends without an error."""
    final = Path(os.path.realpath(path))  # through a link, not over it
    if not final.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {final.parent}")
    if final.exists() and not final.is_file():
        raise OSError(f"cannot write {path}: it is not a regular file")
    scratch = final.with_name(f".{final.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        old = final.stat() if final.exists() else None
        if old:  # private until it gets the permissions of the file that it replaces
            scratch.touch(0o600, exist_ok=False)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if old:
            _inherit(scratch, old)
        scratch.replace(final)
    except OSError as error:  # the system names the scratch file, or none
        raise OSError(error.errno, f"cannot write {path}: {error.strerror or error}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
