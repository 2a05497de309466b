"""Choices that the command line offers. It imports this at start-up, so nothing heavy goes here."""

from enum import StrEnum


class Readings(StrEnum):
    """What the readings after 0 h are."""

    ABSOLUTE = "absolute"  # in the unit of the one at 0 h
    PERCENT = "percent"
    FRACTION = "fraction"


class Edition(StrEnum):
    OF_2011 = "2011"
    OF_2021 = "2021"
