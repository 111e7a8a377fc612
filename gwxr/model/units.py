"""Units: reading them as people write them, and converting to the model's."""

from __future__ import annotations

import functools
import re
from typing import Any, NamedTuple

from gwxr.errors import ModelError


class Dimension(NamedTuple):
    """A physical dimension, as powers of length and time."""

    length: int
    time: int


NUMBER = Dimension(0, 0)
LENGTH = Dimension(1, 0)
TIME = Dimension(0, 1)
PER_LENGTH = Dimension(-1, 0)
SPEED = Dimension(1, -1)
CONDUCTANCE = Dimension(2, -1)
FLOW = Dimension(3, -1)

# The common units are known here, so that most models never wait for pint to load.
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048}
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_DATUM = re.compile(
    r"^(m|cm|mm|ft|feet|met(?:er|re)s?)[\s_]*\(?[+]?\s*(?:above\s+|\+\s*)?"
    r"(?:nap|n\.a\.p\.?|taw|a?msl|a\.?s\.?l\.?|a?od|ahd|nhn|nn|ngf|dvr90|navd\s?88|ngvd\s?29|"
    r"(?:mean\s+)?sea\s+level|datum)\)?$",
    re.IGNORECASE,
)
# pint would work out towers of powers and sums, such as "cm -m", but those are not units.
_ARITHMETIC = re.compile(r"[0-9)]\s*(\*\*|\^)|(?<![*^(])(?<![0-9.][eE])[-+]")
_SPELLINGS = {
    "y": "year",
    "dag": "day",
    "D": "day",
    "ka": "kiloyear",
    "US_survey_foot": "survey_foot",
    "gpm": "(gallon/minute)",
    "gpd": "(gallon/day)",
    "cfs": "(foot**3/second)",
}


class Units(NamedTuple):
    """The units of length and time that a model is in."""

    length: str = "m"
    time: str = "d"

    @property
    def metres(self) -> float:
        """The length unit, in metres."""
        return _METRES.get(self.length) or Units("m", "s").factor(self.length, LENGTH)

    @property
    def seconds(self) -> float:
        """The time unit, in seconds."""
        return _SECONDS.get(self.time) or Units("m", "s").factor(self.time, TIME)

    def label(self, dimension: Dimension) -> str:
        """Write a dimension in these units, as CF does: ``m3 d-1``."""
        powers = zip(self, dimension, strict=True)
        return " ".join(f"{unit}{'' if n == 1 else n}" for unit, n in powers if n) or "1"

    def factor(self, unit: str, dimension: Dimension) -> float:
        """Return what a value in `unit` is multiplied by to be in these units."""
        label = self.label(dimension)
        if unit.strip() in (label, "") or (label == "m" and unit in ("metre", "meter")):
            return 1.0
        for known, measure in ((_METRES, LENGTH), (_SECONDS, TIME)):
            if dimension == measure and unit in known and label in known:
                return known[unit] / known[label]
        given, wanted = _parse(unit), _parse(label)
        if given.dimensionality != wanted.dimensionality:
            raise ModelError(f"the unit '{unit}' cannot be converted to '{label}'")
        factor = float((given / wanted).to("dimensionless").magnitude)
        return float(f"{factor:.15g}")  # without pint's rounding noise, so that 1 is 1


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@functools.lru_cache(maxsize=256)
def _parse(unit: str) -> Any:
    text = unit.strip().translate(str.maketrans("⁻¹²³−·", "-123-*"))
    if datum := _DATUM.match(text):
        text = datum[1].lower()
    if text.lower() in ("-", "[-]", "none", "unitless", "fraction"):
        text = "1"
    text = re.sub(r"^/", "1/", text)
    text = re.sub(r"(?<=[A-Za-z0-9])\.(?=[A-Za-z])", " ", text)
    text = re.sub(r"(?<=[A-Za-z])(?<![0-9][eE])(-?[0-9]+)", r"**\1", text)
    text = re.sub(r"[A-Za-z_]+", lambda word: _SPELLINGS.get(word[0], word[0]), text)
    try:
        if len(text) > 80 or _ARITHMETIC.search(text):
            raise ValueError(text)
        return _registry().Quantity(_registry().parse_expression(text))
    except Exception as error:  # pint's parser raises many unrelated types
        raise ModelError(f"the unit '{unit}' is not understood") from error
