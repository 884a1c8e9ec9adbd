"""Whether a script in an atlas from elsewhere is one that sae-dash writes, and so is safe to serve."""

import hashlib
import re

import orjson

from ._files import atlas_script

# The SHA-256 of atlas.js in each earlier version that could publish releases.
_SHIPPED: frozenset[str] = frozenset()
_DATA = re.compile(rb'\xef\xbb\xbfreceive\("[\w-]+", "\w+", (.*)\);\n', re.DOTALL)


def is_own_script(content: bytes) -> bool:
    if data := _DATA.fullmatch(content):
        try:
            return isinstance(orjson.loads(data[1]), dict)
        except orjson.JSONDecodeError:
            return False
    return content == atlas_script() or hashlib.sha256(content).hexdigest() in _SHIPPED
