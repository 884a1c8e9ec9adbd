"""How the letters in a shapefile's .dbf are encoded."""

import codecs
import re

from sae_dash.readers.cells import as_utf8
from sae_dash.readers.files import Source, first_bytes

# The code pages named by the "language driver" in byte 29. Those for Western Windows (03, 57, 58, 59)
# are left out, because programs write them whatever the text is in.
_LANGUAGE_DRIVERS = {
    "cp437": "01 09 0b 0d 0f 11 15 18 19 1b",
    "cp850": "02 0a 0e 10 12 14 16 1a 1d 25 37",
    "cp852": "1f 22 23 40 64 87",
    "cp857": "6b 88",
    "cp860": "24",
    "cp861": "67",
    "cp863": "1c 6c",
    "cp865": "08 17 66",
    "cp866": "26 65",
    "cp737": "6a 86",
    "cp874": "50 7c",
    "cp932": "13 7b",
    "cp936": "4d 7a",
    "cp949": "4e 79",
    "cp950": "4f 78",
    "cp1250": "c8",
    "cp1251": "c9",
    "cp1253": "cb",
    "cp1254": "ca",
    "cp1255": "7d",
    "cp1256": "7e",
    "cp1257": "cc",
    "mac-roman": "04",
    "mac-cyrillic": "96",
    "mac-latin2": "97",
    "mac-greek": "98",
}
_BY_BYTE = {byte: page for page, drivers in _LANGUAGE_DRIVERS.items() for byte in bytes.fromhex(drivers)}


def attribute_encoding(records: bytes, declaration: Source | None, name: str) -> tuple[str, list[str]]:
    """The encoding by the .cpg, else by the language byte, else by a guess, which comes with a doubt."""
    header_length = int.from_bytes(records[8:10], "little")
    names = [records[start : start + 11].split(b"\x00")[0] for start in range(32, header_length - 31, 32)]
    words = re.sub(rb"[\x00 ]{2,}", b"\n", records[header_length:]).replace(b"\x00", b"")
    words = b"\n".join([words, *names])
    if declaration and _fits(words, declared := _declared(declaration)):
        return codecs.lookup(declared).name, []
    if (page := _BY_BYTE.get(records[29])) and not _fits(words, "utf-8", 0.1) and _fits(words, page):
        return page, []
    _, encoding, doubts = as_utf8(words, name, None, remedy="add the .cpg file")
    return encoding or "utf-8", doubts


def _declared(path: Source) -> str:
    word = first_bytes(path, 40).decode("ascii", errors="ignore").strip()
    word = re.sub(r"(?i)^(?:ISO[ _-]?)?(?:8859-?|2859(?=\d$))", "iso-8859-", word)
    return re.sub(r"(?i)^(?:ANSI|OEM|WINDOWS|CP)?[ _-]?(\d{3,5})$", r"cp\1", word)


def _fits(words: bytes, encoding: str, share: float = 0.5) -> bool:
    """A text field may end in the middle of a letter, so a few errors prove nothing."""
    try:
        text = words.decode(encoding, errors="replace")
    except (LookupError, ValueError):
        return False
    return text.count("\ufffd") <= share * (len(text) - len(text.encode("ascii", errors="ignore")))
