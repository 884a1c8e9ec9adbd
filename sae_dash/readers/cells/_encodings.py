"""Which encoding a text is in."""

import codecs
import re

from sae_dash.core import InputError

from ._cells import READING_OPTION, quoted

_CHOOSE = "choose another encoding"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp850", "mac_roman", "cp932", "cp949", "gb18030", "big5"),
)
# Western text has no symbols inside its words, and no long words made only of accented letters.
_NOT_WESTERN = re.compile(
    rb"[A-Za-z][\x80-\x89\x8b\x8d\x8f\x90\x93\x94\x9d\xa1-\xac\xaf-\xb3\xb8\xb9\xbb-\xbf][a-z]|[\x80-\xff]{4}"
)


def as_utf8(
    data: bytes, name: str, encoding: str | None, rows_before: int = 0, remedy: str = _CHOOSE
) -> tuple[bytes, str | None, list[str]]:
    """The text in UTF-8 without a byte-order mark, its encoding if it had just one, and any doubt."""
    doubts = []
    if encoding is None:
        encoding = unicode_form(data)
    if encoding is None and (mended := _mended_utf8(data, name, rows_before)):
        return mended[0], None, [mended[1]]
    if encoding is None:
        encoding, doubt = guess_code_page(data, name, remedy)
        doubts.append(doubt)
    try:
        if not (data.isascii() and codecs.lookup(encoding).name == "utf-8"):
            data = data.decode(encoding).encode()
    except LookupError:
        raise InputError(
            f"{quoted(encoding)} is not an encoding. Try utf-8 or windows-1252.", code=READING_OPTION
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1 + rows_before
        raise InputError(
            f"Row {line} of {name} is not in the encoding {encoding}. Choose another encoding, or save "
            "the file as UTF-8.",
            code=READING_OPTION,
        ) from None
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    return data, encoding, doubts


def guess_code_page(data: bytes, name: str, remedy: str = _CHOOSE) -> tuple[str, str]:
    """The likeliest legacy encoding, and a sentence that asks the user to check a word in it."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 40) if first else 0
    pieces = re.split(rb'[\r\n\t,;"\x00]+', data[start : start + 200_000])
    words = [piece for piece in pieces[: max(1, len(pieces) - 1)] if not piece.isascii()][:500]
    sample = b"\n".join(words)
    candidates = ["cp1252", "latin-1"]
    if _NOT_WESTERN.search(sample):
        from charset_normalizer import from_bytes

        ranked = [match.encoding for match in from_bytes(sample, cp_isolation=list(_CODE_PAGES))]
        candidates[:0] = sorted(ranked, key=lambda page: _symbols_in_words(sample.decode(page, "replace")))
    encoding = next(candidate for candidate in candidates if _decodes(data, candidate))
    encoding = re.sub("^cp(125.)$", r"windows-\1", encoding)
    texts = [word.decode(encoding, errors="replace") for word in words] or [""]
    example = next((text for text in texts if re.search(r"[^\W\x00-\x7f]", text)), texts[0])
    return encoding, (
        f"{name} does not say how its letters are encoded, and was read as {encoding}. "
        f"If {quoted(example)} looks wrong, {remedy}."
    )


def _mended_utf8(data: bytes, name: str, rows_before: int) -> tuple[bytes, str] | None:
    """UTF-8 with some Windows-1252 pasted in, read letter by letter, and a doubt that says where."""
    text = data.decode(errors="surrogateescape")
    foreign = re.compile("[\udc80-\udcff]")
    sample = re.sub("[\x00-\x7f]+", "", text[:1_000_000])
    first = foreign.search(text)
    if not first or 2 * len(foreign.findall(sample)) > len(sample) or not sample:
        return None
    text = foreign.sub(lambda found: bytes([ord(found[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    row = text.count("\n", 0, first.start()) + 1 + rows_before
    return text.lstrip("\ufeff").encode(), (
        f"{name} mixes UTF-8 with another encoding, first in row {row}. Check the letter "
        f"{quoted(text[first.start()])} there."
    )


def unicode_form(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if data.isascii() or _decodes(data, "utf-8") else None


def _symbols_in_words(text: str) -> int:
    return sum(not letter.isalpha() for letter in re.findall(r"(?<=\w)[^\x00-\x7f’´–](?=\w)", text))


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
