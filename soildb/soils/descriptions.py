"""The class of soil that a description in words names."""

import re

ROCK = "rock"
_NOUNS = {
    "PT": "peat|muck|muskeg|gyttja",
    "clay": "clay",
    "silt": "silt|loess",
    "sand": "sand",
    "gravel": "gravel|cobble|rockfill",
    ROCK: "(bed)?rock|halfspace|(sand|silt|clay|mud|lime)stone|shale|granite|basalt|gneiss|schist|dolomite",
}
# What follows one of these is a lesser part of the soil, or a remark.
_CLAUSE_END = re.compile(
    r"[,;(&]|\bw/|\b(?:with|containing|and|over|overlying|above|underlain|on|of|trace|some|little|occasional)\b",
    re.IGNORECASE,
)
# These may also stand between a noun and its own adjective, as in `Clay - organic`.
_PAUSE = re.compile(r":|\.\s+(?=[A-Z][a-z])|\s[-–]\s")
_A_TRACE = re.compile(
    rf"\b(?:traces?|some|little|occasional) (?:of )?(?:{'|'.join(_NOUNS.values())})s?\b", re.IGNORECASE
)
_ORGANIC = re.compile(r"(?<!slightly )(?<!non )\b(organic|peaty)\b")
_TURNED_TO_SOIL = re.compile(r"decomposed|residual|completely weathered|crushed")
_ORGANIC_CLASS = {"clay": "OH", "silt": "OL"}


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?i)(rock|half)[ -](fill|space)", r"\1\2", text))


def _main_noun(text: str) -> str | None:
    """The noun in capitals, as in `sandy CLAY`, or else the last noun."""
    nouns = [
        (word.isupper(), position, name)
        for position, word in enumerate(_words(text))
        for name, pattern in _NOUNS.items()
        if re.fullmatch(f"({pattern})s?", word, re.IGNORECASE)
    ]
    return max(nouns)[-1] if nouns else None


def _class_of_clause(clause: str) -> str | None:
    name = next(filter(None, map(_main_noun, _PAUSE.split(clause))), None)
    if name is None:
        return None
    text = " ".join(_words(clause)).casefold()
    if name == ROCK and _TURNED_TO_SOIL.search(text):
        return None
    return _ORGANIC_CLASS.get(name, name) if _ORGANIC.search(text) else name


def class_in_words(text: str) -> str | None:
    """The class that a description such as `Soft grey clay with sand lenses` names, if it names one."""
    for clause in _CLAUSE_END.split(_A_TRACE.sub(",", text)):
        if name := _class_of_clause(clause):
            return name
    return "PT" if re.fullmatch(r"(highly )?organics?( soils?)?", text.strip().casefold()) else None
