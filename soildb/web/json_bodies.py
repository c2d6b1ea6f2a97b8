"""What every JSON body is checked for, beyond the types of its fields."""

import re
from collections.abc import Iterator

from pydantic import BaseModel, StrictBool, field_validator

# A boolean is kept as one, so that a column of numbers can refuse it. NaN is an empty cell, as in Python.
Row = dict[str, StrictBool | float | str | None]
_HALF_A_CHARACTER = re.compile("[\ud800-\udfff]")


def _texts_in(value: object) -> Iterator[str]:
    waiting = [value]
    while waiting:
        item = waiting.pop()
        if isinstance(item, str):
            yield item
        elif isinstance(item, dict):
            waiting += [*item, *item.values()]
        elif isinstance(item, list):
            waiting += item


class JsonBody(BaseModel, extra="forbid", coerce_numbers_to_str=True):
    @field_validator("*", mode="before")
    @classmethod
    def _refuse_what_would_be_misread(cls, value: object) -> object:
        if isinstance(value, bool):
            raise ValueError(f"{str(value).lower()} is neither a number nor a name")
        for text in _texts_in(value):
            if _HALF_A_CHARACTER.search(text):
                raise ValueError(f"{text[:60]!a} holds half of a Unicode surrogate pair")
        return value
