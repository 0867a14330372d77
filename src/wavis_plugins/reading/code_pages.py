"""Guessing the Windows code page of a file that is not Unicode."""

import locale
import re

WESTERN, CYRILLIC, GREEK = "cp1252", "cp1251", "cp1253"
WINDOWS_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 932, 936, 949, 950)]
# In these three pages, the letters lie from 0xC0 up.
WORD = re.compile(rb"(?<![A-Za-z\xc0-\xff])[A-Za-z]*[\xc0-\xff][A-Za-z\xc0-\xff]*")
# Greek letters, less those whose bytes are the Western ×, Ø and ø that engineers also write.
SYMBOL = re.compile(rb"[\xc1-\xd6\xd9\xe1-\xf7\xf9][A-Za-z]{0,2}")
DEFINED_SYMBOL = re.compile(rb"""(?m)(^|[;,\t]) *["']?[\xc1-\xf9]\w*["']? *[=;,\t]""")
# A letter beside another byte beyond ASCII is more likely half of a Chinese, Japanese or Korean character.
PAIRED = re.compile(rb"[\xc0-\xff][\x80-\xb7\xb9-\xbf]|[\x80-\xa7\xa9-\xb7\xb9-\xbf][\xc0-\xff]")


def code_page(raw: bytes) -> str:
    if locale.getencoding() in WINDOWS_PAGES:  # most likely saved on this very machine
        return locale.getencoding()
    return _by_shape_of_words(raw) or _by_statistics(raw)


def _by_shape_of_words(raw: bytes) -> str | None:
    """A study has too few letters for statistics: a Greek symbol or two, or a title."""
    words = WORD.findall(raw)
    if PAIRED.search(raw) or not words:
        return None
    if all(SYMBOL.fullmatch(word) for word in words) and DEFINED_SYMBOL.search(raw):
        return GREEK
    long_words = [word for word in words if len(word) > 3]
    if not long_words or any(min(word) < 0x80 for word in long_words):
        return None
    for page in CYRILLIC, GREEK:
        texts = [word.decode(page, errors="replace") for word in long_words]
        if all(text.isalpha() and text[1:].islower() for text in texts):
            return page
    return None


def _by_statistics(raw: bytes) -> str:
    import charset_normalizer

    guesses = charset_normalizer.from_bytes(raw, cp_isolation=WINDOWS_PAGES)
    best = guesses.best()
    # A few accents tell little, so the commonest page wins unless another reads more cleanly.
    western = [guess for guess in guesses if WESTERN in guess.could_be_from_charset]
    if best is None or (western and western[0].chaos <= best.chaos):
        return WESTERN
    return best.encoding
