"""The objects in a file saved by R, as plain data.

Functions, environments and byte code are stepped over and kept as nothing, so none can ever run. The
format is read here because a workspace may hold any kind of object, and `rdata` stops at several.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sae_dash.core import InputError
from sae_dash.readers.files import Limits

from ._streams import NA_INTEGER, open_stream

SIGNATURE = re.compile(
    rb"RD[XAB][23]\r?\n|[XB]\n(?:\x00\x00\x00[\x02\x03]|[\x02\x03]\x00\x00\x00)"
    rb"|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n"
)

# The codes of the types, from the manual "R Internals".
_SYMBOL, _PAIRS, _ENVIRONMENT, _CALL, _STRING, _COMPLEX, _STRINGS = 1, 2, 4, 6, 9, 15, 16
_BYTE_CODE, _POINTER, _WEAK_REFERENCE, _S4, _COMPACT, _REFERENCE = 21, 22, 23, 25, 238, 255
_REPEAT, _REPEATED = 243, 244
_LINKED, _LINKED_WITH_ATTRIBUTES = (_PAIRS, 3, 5, _CALL, 17), (239, 240)
_PRIMITIVES, _LISTS, _NAMED_ENVIRONMENTS = (7, 8), (19, 20), (247, 248, 249)
_CONSTANTS = (0, 241, 242, 250, 251, 252, 253, 254)
_ARRAYS = {10: ("logical", "i4"), 13: ("integer", "i4"), 14: ("double", "f8"), 24: ("raw", "u1")}
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN1, _UTF8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
_OBJECT_BYTES = 200  # about what the least object takes in memory


@dataclass(eq=False, slots=True)
class RObject:
    """`value` is an array for numbers, and a list for strings (None where missing) and for lists."""

    kind: str
    value: Any = ()
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def attribute(self, name: str) -> "RObject":
        return self.attributes.get(name, NOTHING)

    def words(self, attribute: str) -> list[str]:
        return [word or "" for word in self.attribute(attribute).strings()]

    def strings(self) -> list[str | None]:
        if self.kind in ("integer", "double"):
            return [None if np.isnan(number) else f"{number:.15g}" for number in self.numbers().tolist()]
        return self.value if self.kind == "character" else []

    def numbers(self) -> np.ndarray:
        if self.kind in ("integer", "logical"):
            return np.where(self.value == NA_INTEGER, np.nan, self.value)
        if self.kind == "double":  # R's NA would raise a warning in arithmetic, unlike the usual NaN
            return np.where(np.isnan(self.value), np.nan, self.value)
        return self.value.astype(float) if self.kind == "raw" else np.empty(0)

    def is_a(self, *classes: str) -> bool:
        return any(name in classes for name in self.words("class"))

    def items(self) -> Iterator[tuple[str, "RObject"]]:
        """A list's members, each with its name if it has one."""
        names = self.words("names")
        for position, member in enumerate(self.value if self.kind == "list" else ()):
            yield names[position] if position < len(names) else "", member

    def member(self, name: str) -> "RObject":
        return next((member for key, member in self.items() if key == name), NOTHING)


NOTHING = RObject("nothing")


class RParser:
    def __init__(self, data: bytes, name: str, encoding: str | None, limits: Limits) -> None:
        self.is_workspace = data.startswith(b"RD")
        self.guessed_encoding = False
        self._stream = open_stream(data, data.index(b"\n") + 1 if self.is_workspace else 0)
        self._name, self._limits, self._size = name, limits, 0
        self._seen: list[RObject] = []
        version = self._stream.array("i4", 3)[0]
        native = self._stream.string(self._length()).decode() if version == 3 else None
        self._chosen, self._native = encoding, encoding or native or "utf-8"

    def read(self, flags: int | None = None) -> RObject:
        flags = self._stream.integer() if flags is None else flags
        code = flags & 255
        if code in _CONSTANTS:
            return NOTHING
        if code == _REFERENCE:
            return self._seen[(flags >> 8 or self._stream.integer()) - 1]
        self._spend(_OBJECT_BYTES)
        if code in _LINKED:
            return self._linked(flags)
        if code == _COMPACT:
            return self._expanded(self.read(), self.read(), self.read())
        if code == _SYMBOL:
            self._seen.append(RObject("symbol", self._strings(1)[0]))
            return self._seen[-1]
        if code in _NAMED_ENVIRONMENTS or code == _ENVIRONMENT:
            self._seen.append(NOTHING)
            self._stream.integer()
            for _ in range(4 if code == _ENVIRONMENT else self._length()):
                self.read()
            return NOTHING
        item = self._content(code)
        if flags & _HAS_ATTRIBUTES:
            item.attributes = dict(self.read().items())
        return item

    def _content(self, code: int) -> RObject:
        if code in _ARRAYS:
            kind, form = _ARRAYS[code]
            return RObject(kind, self._stream.array(form, self._length()))
        if code == _STRINGS:
            return RObject("character", self._strings(self._length()))
        if code in _LISTS:
            return RObject("list", [self.read() for _ in range(self._length())])
        if code == _COMPLEX:
            return RObject("complex", self._stream.array("f8", 2 * self._length()).view(complex))
        if code in _PRIMITIVES or code == _STRING:
            self._stream.string(max(self._stream.integer(), 0))
        elif code == _BYTE_CODE:
            self._stream.integer()
            self._skip_byte_code()
        elif code == _POINTER:
            self._seen.append(NOTHING)
            self.read()
            self.read()
        elif code == _WEAK_REFERENCE:
            self._seen.append(NOTHING)
        elif code != _S4:
            raise ValueError(f"R has no type {code}.")
        return RObject("slots" if code == _S4 else "nothing")

    def _length(self) -> int:
        length = self._stream.integer()
        if length < 0:
            raise ValueError("A length is negative, or past two thousand million.")
        return length

    def _spend(self, size: int) -> None:
        self._size += size
        self._limits.check_unpacked(self._size, self._name)

    def _strings(self, count: int) -> list[str | None]:
        integer, string = self._stream.integer, self._stream.string
        known: dict[tuple[bytes, int], str] = {}
        words: list[str | None] = []
        for _ in range(count):
            flags, length = integer(), integer()
            if length < 0:
                words.append(None)
                continue
            key = string(length), flags
            if key not in known:
                known[key] = self._decoded(*key)
            words.append(known[key])
        return words

    def _decoded(self, data: bytes, flags: int) -> str:
        declared = "cp1252" if flags & _LATIN1 else "utf-8" if flags & _UTF8 else self._native
        for encoding in (declared, self._chosen or "utf-8"):
            try:
                return data.decode(encoding)
            except (UnicodeError, LookupError):
                continue
        self.guessed_encoding = True
        return data.decode("cp1252", errors="replace")

    def _linked(self, flags: int) -> RObject:
        """A chain of pairs as a named list. A loop, since a workspace's chain can be very long."""
        is_data, names, members = flags & 255 == _PAIRS, [], []
        while flags & 255 in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                self.read()
            tag = self.read() if flags & _HAS_TAG else NOTHING
            names.append(tag.value if tag.kind == "symbol" else "")
            members.append(self.read())
            flags = self._stream.integer()
        if (last := self.read(flags)) is not NOTHING:
            members.append(last)
        return RObject("list", members, {"names": RObject("character", names)}) if is_data else NOTHING

    def _skip_byte_code(self) -> None:
        self.read()
        for _ in range(self._length()):
            code = self._stream.integer()
            if code == _BYTE_CODE:
                self._skip_byte_code()
            else:
                self._skip_compiled_call(code)

    def _skip_compiled_call(self, code: int) -> None:
        while code in (_PAIRS, _CALL, _REPEATED, *_LINKED_WITH_ATTRIBUTES):
            if code == _REPEATED:
                _, code = self._stream.integer(), self._stream.integer()
            if code in _LINKED_WITH_ATTRIBUTES:
                self.read()
            self.read()
            self._skip_compiled_call(self._stream.integer())
            code = self._stream.integer()
        if code == _REPEAT:
            self._stream.integer()
        else:
            self.read()

    def _expanded(self, about: RObject, state: RObject, attributes: RObject) -> RObject:
        """A vector that R saved in a short form (ALTREP)."""
        form = about.value[0].value
        if form in ("compact_intseq", "compact_realseq"):
            count, first, step = state.value  # 1:n is three numbers, however large n is
            self._limits.check_shape(int(count), 1, self._name)
            self._spend(8 * max(int(count), 0))
            values = first + step * np.arange(int(count), dtype=float)
            item = RObject("integer", values.astype("i4")) if "int" in form else RObject("double", values)
        elif form == "deferred_string":
            numbers, penalty = state.value
            self._spend(64 * len(numbers.value))
            words = numbers.strings()
            if numbers.kind == "double":
                words = [word and _as_r_writes(float(word), int(penalty.value[0])) for word in words]
            item = RObject("character", words)
        elif form.startswith("wrap_"):
            item = RObject(state.value[0].kind, state.value[0].value)
        else:
            raise InputError(
                f"{self._name} holds a vector in a form that only an R package can read ({form}). "
                "Save it again with saveRDS(x, file, version = 2)."
            )
        item.attributes = dict(attributes.items())
        return item


def _as_r_writes(number: float, penalty: int) -> str:
    fixed = np.format_float_positional(number, trim="-").replace("inf", "Inf")
    scientific = np.format_float_scientific(number, trim="-")
    return scientific if len(fixed) > len(scientific) + penalty else fixed
