"""Read text as people save it, and numbers from it. Every text format comes through here."""

import codecs
import re
from pathlib import Path

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": ""}


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


# For text that is read as a stream: bytes that are no UTF-8 are taken to be in Windows' Western encoding.
WESTERN_FALLBACK = "meshrange.western"
codecs.register_error(WESTERN_FALLBACK, _as_western)


def encoding_of(head: bytes) -> str:
    """The Unicode encoding that a file's first few hundred bytes point to."""
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return encoding


def decode(data: bytes) -> str:
    """Text in any Unicode encoding, or else in Windows' Western one, with its lines ending in \\n."""
    encoding = encoding_of(data[:400])
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("It holds binary data where text was expected. Check its suffix, or export it again.")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def read_numeric_text(path: Path) -> str:
    """A file of numbers, as plain text."""
    return without_lookalikes(decode(path.read_bytes()))


def without_lookalikes(text: str) -> str:
    """Text with the typographic minus signs and spaces of word processors made plain."""
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    return text


def numbers(text: str, what: str) -> Floats:
    """All the numbers in text that holds only numbers and white space."""
    if not text or text.isspace():
        return np.empty(0)
    try:
        return np.loadtxt([text.replace("\n", " ")], ndmin=1, comments=None) if len(text) < _CHUNK else _long(text)
    except ValueError:
        words = (match.group() for match in re.finditer(r"\S+", text))
        word = next((word for word in words if not is_number(word)), "")
        raise InputError(f"{what} include {word[:40]!r}, which is no number. Correct it, or export again.") from None


_CHUNK = 1 << 20
_SPACE = re.compile(r"\s")


def _long(text: str) -> Floats:
    """Parse the numbers of a long text in pieces, because loadtxt takes tens of bytes for each character of a line."""
    parts, start = [], 0
    while start < len(text):
        stop = gap.end() if (gap := _SPACE.search(text, start + _CHUNK)) else len(text)
        if not (part := text[start:stop]).isspace():
            parts.append(np.loadtxt([part.replace("\n", " ")], ndmin=1, comments=None))
        start = stop
    return np.concatenate(parts)


def is_number(word: str) -> bool:
    """Return whether a word is a number as `float` reads it, but in ASCII and without underscores."""
    try:
        float(word)
    except ValueError:
        return False
    return "_" not in word and word.isascii()


def number_rows(lines: list[str], what: str) -> tuple[Floats, Ints]:
    """All the numbers on some lines, and how many each line has."""
    counts = np.fromiter((len(line.split()) for line in lines), np.int64, len(lines))
    return numbers(" ".join(lines), what), counts


def coordinate_rows(lines: list[str]) -> Floats:
    """Parse the first three numbers of each line, as (n, 3).

    They may have decimal commas, or commas or semicolons between them.
    """
    if any("," in line or ";" in line for line in lines):
        lines = [plain_separators(line) for line in lines]
    values, counts = number_rows(lines, "The vertices")
    if (counts < 3).any():
        short = int(np.argmax(counts < 3))
        raise InputError(
            f"Vertex {short + 1} is {lines[short].strip()[:60]!r}, without x, y and z. "
            "The file is cut short or damaged: export it again."
        )
    return values[(np.cumsum(counts) - counts)[:, None] + np.arange(3)]


def plain_separators(line: str) -> str:
    """Rewrite a line of numbers with spaces between them and with decimal points.

    A comma is taken for a decimal mark where something else already separates the numbers.
    """
    words = line.replace(";", " ").split()
    if len(words) >= 3 and not any(word.endswith(",") or word.startswith(",") for word in words):
        return " ".join(words).replace(",", ".")
    return " ".join(words).replace(",", " ")


def cut_short(promised: str, found: str) -> InputError:
    """Return the error for a truncated file, from what its header `promised` and what was `found`."""
    return InputError(f"It is cut short: its header promises {promised}, but it holds {found}. Get a complete copy.")
