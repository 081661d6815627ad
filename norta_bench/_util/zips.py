"""The check that every zip file passes before it is read: saved models, and workbooks."""

import os
import zipfile


def check_zip(archive: zipfile.ZipFile, path: str | os.PathLike[str], most_bytes: int) -> None:
    """Check the sizes and every checksum. A parser that stops before a member's end would never reach its own."""
    for member in archive.filelist:
        if member.compress_type == zipfile.ZIP_STORED and member.file_size != member.compress_size:
            raise zipfile.BadZipFile("its list of contents is inconsistent")
    if sum(member.file_size for member in archive.filelist) > most_bytes:
        raise MemoryError(f"{path} unpacks to more than the limit of {most_bytes // 2**20:,} MB")
    if damaged := archive.testzip():
        raise zipfile.BadZipFile(f"{damaged!r} fails its checksum")
