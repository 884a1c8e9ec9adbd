"""The numbers and strings of a file saved by R, in its binary and its text form."""

import codecs
import struct

import numpy as np

NA_INTEGER = -(2**31)


class BinaryStream:
    def __init__(self, data: bytes, position: int, order: str) -> None:
        self._data, self._position, self._order = data, position, order
        self._integer = struct.Struct(f"{order}i").unpack_from

    def integer(self) -> int:
        self._position += 4
        return self._integer(self._data, self._position - 4)[0]

    def array(self, form: str, count: int) -> np.ndarray:
        stored = np.frombuffer(self._data, self._order + form, count, self._position)
        self._position += stored.nbytes
        return stored.astype(form)

    def string(self, length: int) -> bytes:
        start, self._position = self._position, self._position + length
        if self._position > len(self._data):
            raise EOFError
        return self._data[start : self._position]


class TextStream:
    """What `save(ascii = TRUE)` writes: one value on each line."""

    def __init__(self, data: bytes, position: int) -> None:
        self._lines = iter(data[position:].splitlines())

    def integer(self) -> int:
        line = next(self._lines)
        return NA_INTEGER if line == b"NA" else int(line)

    def array(self, form: str, count: int) -> np.ndarray:
        read = {"i4": self.integer, "f8": self._double, "u1": lambda: int(next(self._lines), 16)}[form]
        return np.array([read() for _ in range(count)], dtype=form)

    def string(self, length: int) -> bytes:
        return codecs.decode(next(self._lines).replace(rb"\?", b"?"), "unicode_escape").encode("latin-1")

    def _double(self) -> float:
        word = next(self._lines).decode()
        return np.nan if word == "NA" else float.fromhex(word) if "x" in word else float(word)


def open_stream(data: bytes, position: int) -> BinaryStream | TextStream:
    form, position = data[position : position + 1], data.index(b"\n", position) + 1
    if form == b"A":
        return TextStream(data, position)
    return BinaryStream(data, position, ">" if data[position] == 0 else "<")
