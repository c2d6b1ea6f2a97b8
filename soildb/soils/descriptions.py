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
# A lesser part of the soil never names it.
_LESSER_PART = re.compile(
    r"\b(?:(?:with|containing|traces?|some|little|occasional|rare)\b|w/)[^,;.]*", re.IGNORECASE
)
# What follows one of these is another layer, or a remark.
_CLAUSE_END = re.compile(r"[,;:.(&]|\s[-–]\s|\b(?:and|over|overlying|above|underlain|on|of)\b", re.IGNORECASE)
_ORGANIC = re.compile(r"(?<!slightly )(?<!non )\b(organic|peaty)\b")
_TURNED_TO_SOIL = re.compile(r"decomposed|residual|completely weathered|crushed")
_ORGANIC_CLASS = {"clay": "OH", "silt": "OL"}


def _class_of_clause(clause: str) -> str | None:
    """The noun in capitals, as in `sandy CLAY`, or else the last noun."""
    clause = re.sub(r"(?i)(rock|half)[ -](fill|space)", r"\1\2", clause)
    words = re.findall(r"[^\W\d_]+", clause)
    nouns = [
        (word.isupper(), position, name)
        for position, word in enumerate(words)
        for name, pattern in _NOUNS.items()
        if re.fullmatch(f"({pattern})s?", word, re.IGNORECASE)
    ]
    if not nouns:
        return None
    name, text = max(nouns)[-1], " ".join(words).casefold()
    if name == ROCK and _TURNED_TO_SOIL.search(text):
        return None
    return _ORGANIC_CLASS.get(name, name) if _ORGANIC.search(text) else name


def _only_capitals(lesser_part: re.Match[str]) -> str:
    """In `grey with brown spots CLAY` the capitals name the soil, unless all is in capitals."""
    if lesser_part.string.isupper():
        return ""
    return ", " + " ".join(word for word in lesser_part[0].split() if word.isupper())


def class_in_words(text: str) -> str | None:
    """The class that a description such as `Soft grey clay with sand lenses` names, if it names one."""
    for clause in _CLAUSE_END.split(_LESSER_PART.sub(_only_capitals, text)):
        if name := _class_of_clause(clause):
            return name
    return "PT" if re.fullmatch(r"(highly )?organics?( soils?)?", text.strip().casefold()) else None
