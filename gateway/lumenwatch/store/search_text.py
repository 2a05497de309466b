"""Text in the form in which it is searched: without letter case, accents or punctuation."""

import re
import unicodedata

# Letters that Unicode does not take apart, and apostrophes, which part no words.
_PLAIN = str.maketrans("øłđıħ", "oldih", "'’ʼ") | str.maketrans({"æ": "ae", "œ": "oe"})


def folded(text: str) -> str:
    """A number is a word of its own, so that F1 is F-1."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.casefold())
        text = "".join(each for each in letters if unicodedata.category(each)[0] != "M")
    return " ".join(re.findall(r"\d+|[^\W\d_]+", text.lower().translate(_PLAIN)))


def searched(*fields: str | None) -> str:
    """Of a luminaire's site, node, name, zone, circuit and id. Spaces mark each word's ends."""
    return f" {folded(' '.join(filter(None, fields)))} "
