"""Why a message is set aside, in the words of the pages and not of the parser."""

import re

from lumenwatch.words.readings import READINGS

_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "str": "text",
    "bool": "true or false",
    "object": "an object in braces",
    "array": "a list",
    "null": "null",
}


def of_parser(error: Exception) -> str:
    """msgspec's errors read like: Expected `float` <= 150.0 - at `$.tc_c`."""
    if isinstance(error, RecursionError):
        return "the message is nested too deeply"
    cause, _, path = str(error).partition(" - at `$")
    key = path.strip(".`")
    what = f"“{READINGS[key].name}” ({key})" if key in READINGS else key or "the message"
    if found := re.fullmatch(r"Object missing required field `(\w+)`", cause):
        return f"{what} has no {found[1]}"
    if found := re.fullmatch(r"Expected `(\w+)[^`]*`, got `(\w+)`", cause):
        wanted, got = (_KINDS.get(each, each) for each in found.groups())
        return f"{what} must be {wanted}, and is {got}"
    if found := re.fullmatch(r"Expected `\w+` (of length )?([<>])=? (\S+)", cause):
        bound = f"{float(found[3]):,.16g}"
        if found[1]:
            return f"{what} is too {'long' if found[2] == '<' else 'short'}: the limit is {bound}"
        return f"{what} cannot be {'above' if found[2] == '<' else 'below'} {bound}"
    if key:
        return f"{what} has a value that it cannot have"
    place = re.search(r"\(byte (\d+)\)", cause)
    return "the message is not JSON" + (f" from character {int(place[1]) + 1} on" if place else "")
