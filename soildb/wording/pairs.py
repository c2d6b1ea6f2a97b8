"""NAME=VALUE, as the command line and the page's forms take it."""

from collections.abc import Iterable

from soildb.errors import SoilDBError


def parse_pairs(texts: Iterable[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not name or not equals:
            raise SoilDBError(f"'{text.strip()}' is not NAME=VALUE.")
        if values.setdefault(name, value) != value:
            raise SoilDBError(f"{name} is given twice, as '{values[name]}' and as '{value}'.")
    return values
