"""The atlas: static files that show every indicator to the public, offline or from any web server."""

from ._files import Link, atlas_files, atlas_zip
from ._look import DEFAULT_ACCENT, logo_uri
from ._trust import is_own_script

__all__ = ["DEFAULT_ACCENT", "Link", "atlas_files", "atlas_zip", "is_own_script", "logo_uri"]
