"""The file of a saved model: a zip of `model.json` and the NPY arrays that it refers to. No pickle."""

import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np
import psutil

from .atomic import replacing

FORMAT = 1
_KIND = "norta-bench model"


def write_archive(path: str | os.PathLike[str], content: dict[str, Any]) -> None:
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:

        def store(value: Any) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            if not isinstance(value, np.ndarray):
                raise ValueError(f"cannot save {value!r}: names must be strings, numbers or tuples of them")
            name = f"{len(archive.filelist)}.npy"
            with archive.open(name, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, value, allow_pickle=False)
            return {"$array": name}

        text = json.dumps({"kind": _KIND, "format": FORMAT, **content}, default=store, allow_nan=False)
        archive.writestr("model.json", text)


def read_archive(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.filelist) > psutil.virtual_memory().total:
                raise MemoryError(f"{path} unpacks to more than this machine's memory")

            def fetch(entry: dict[str, Any]) -> Any:
                if "$array" not in entry:
                    return entry
                with archive.open(entry["$array"]) as member:
                    return np.lib.format.read_array(member, allow_pickle=False)

            content = json.loads(archive.read("model.json"), object_hook=fetch)
            kind, version = content["kind"], content["format"]
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is not a saved model, or is damaged: {error}") from None
    if kind != _KIND:
        raise ValueError(f"{path} is not a saved model")
    if version != FORMAT:
        raise ValueError(
            f"{path} has model format {version}; this version reads format {FORMAT}, so upgrade it"
        )
    return content
