"""Lists of classes that one line of import extends."""

from collections.abc import Mapping
from typing import Any


def subclasses_in(namespace: Mapping[str, Any], base: type) -> list[Any]:
    """Return the subclasses of `base` that a module has imported, in the order of its imports."""
    classes = (value for value in namespace.values() if isinstance(value, type))
    return [one for one in classes if issubclass(one, base) and one is not base]
