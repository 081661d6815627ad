"""A cell of the sweep: one case, one method, and the values of its swept settings."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

Value = bool | int | float | str | None


class Setting(NamedTuple):
    case: int
    method: str
    setting: str  # the values, as a JSON object with sorted keys

    @classmethod
    def of(cls, case: int, method: str, values: Mapping[str, Value]) -> "Setting":
        return cls(case, method, json.dumps(values, sort_keys=True))

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> "Setting":
        return cls(*(row[field] for field in cls._fields))

    @property
    def values(self) -> dict[str, Any]:
        return json.loads(self.setting)


KEY = list(Setting._fields)
