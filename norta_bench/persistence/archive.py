"""The file of a saved model: a zip of `model.json` and the NPY arrays that it refers to. No pickle."""

import json
import math
import os
import zipfile
from typing import Any, BinaryIO

import numpy as np

from .._util.atomic import replacing
from .._util.limits import memory_bytes
from .._util.zips import check_zip
from ..errors import brief
from ..hints import Recipe

MODEL_FORMAT = 7
_KIND = "norta-bench model"


def _without_infinities(value: Any) -> Any:
    """Spell out the numbers that JSON lacks, such as the end of `truncnorm(0, inf)`."""
    if isinstance(value, dict):
        return {key: _without_infinities(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_without_infinities, value))
    if isinstance(value, float | np.floating) and not math.isfinite(value):
        return {"$float": str(float(value))}
    return value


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

        marked = {"kind": _KIND, "format": MODEL_FORMAT, **content}
        text = json.dumps(_without_infinities(marked), default=store, allow_nan=False)
        archive.writestr("model.json", text)


def _content(file: BinaryIO, path: str | os.PathLike[str]) -> dict[str, Any]:
    with zipfile.ZipFile(file) as archive:
        check_zip(archive, path, memory_bytes())

        def fetch(entry: dict[str, Any]) -> Any:
            if "$float" in entry:
                return float(entry["$float"])
            if "$array" not in entry:
                return entry
            with archive.open(entry["$array"]) as member:
                return np.lib.format.read_array(member, allow_pickle=False)

        return json.loads(archive.read("model.json"), object_hook=fetch)


def read_archive(path: str | os.PathLike[str]) -> dict[str, Any]:
    with open(path, "rb") as file:
        try:
            content = _content(file, path)
            kind = content["kind"]
            version = content["format"]
        except MemoryError:
            raise
        except Exception as error:  # each decoder of damaged bytes has its own exceptions
            raise ValueError(f"{path} is not a saved model, or is damaged: {brief(error)}") from None
    if kind != _KIND:
        raise ValueError(f"{path} is not a saved model")
    if version not in range(1, MODEL_FORMAT + 1):
        raise ValueError(
            f"{path} has model format {version}; this version reads up to format {MODEL_FORMAT}, so upgrade it"
        )
    return content


def upgraded(content: Recipe) -> Recipe:
    """Return the content of a file or a pickle of any format in today's.

    Formats 1 to 6 have no clock and no seasons. Formats 1 to 5 have no groups, no gaps and no estimate. Formats 1 to 4
    have no levels of names. Formats 1 to 3 say neither which kind of model they hold, nor its copula. Formats 1 and 2
    have no column types.
    """
    implied = {
        "model": "series" if "series" in content else "vectors",
        "copula": {"kind": "gaussian"},
        "clock": None,
        "seasons": None,
        "groups": None,
        "gaps": None,
        "estimate": None,
        "name_levels": None,
        "columns": [None] * len(content["marginals"]),
    }
    return implied | content
