"""Text with its case, accents and punctuation taken out, for matching."""

import re
import unicodedata

# What systems write in a cell that has no value.
BLANK = r"^(?:n/?a|n\.a\.?|#n/a|nan|nat|null|none|\\N|<na>|[-–—.?])$"


def words(text: str) -> list[str]:
    plain = "".join(each for each in unicodedata.normalize("NFKD", text[:300]) if not unicodedata.combining(each))
    return re.findall(r"[^\W_]+", plain.casefold())


def spelling(text: str) -> str:
    """The same in any case and with any punctuation, unless the text has nothing else."""
    return " ".join(words(text)) or text


def key(text: str) -> str:
    """The same for "Trading & Sales" and "trading_and_sales", and for "Geschäft" and "Geschaeft"."""
    kept = [
        word
        for word in words(text)
        if word not in ("and", "und", "y", "e", "et", "of", "de", "del", "du", "des", "d", "l", "la", "the", "der")
    ]
    return re.sub("([aou])e", r"\1", "".join(kept or words(text)))


def keyed(names: dict[str, str]) -> dict[str, str]:
    """From comma-separated synonyms by meaning, to the meaning by key."""
    return {
        key(synonym): meaning
        for meaning, synonyms in names.items()
        for synonym in (meaning, *synonyms.split(","))
        if key(synonym)
    }


def is_blank(text: str) -> bool:
    return not text or bool(re.match(BLANK, text, re.IGNORECASE))
