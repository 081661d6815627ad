"""`load`."""

from __future__ import annotations

import os

from ..errors import brief
from ..persistence.archive import read_archive
from .base import model_from_recipe
from .series import SeriesModel
from .vectors import Model


def load(path: str | os.PathLike[str]) -> Model | SeriesModel:
    """The model or the series that `save` wrote. Loading runs no code from the file.

    Parameters
    ----------
    path
        A file of this version or of any earlier one.

    Raises
    ------
    ValueError
        If the file is damaged, or is no saved model.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit({"a": stats.expon(), "b": stats.poisson(3)}, 0.5).save("claims.norta")
    >>> nb.load("claims.norta").names
    ('a', 'b')
    """
    content = read_archive(path)
    try:
        return model_from_recipe(content, (Model, SeriesModel))
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is a damaged model: {brief(error)}") from None
