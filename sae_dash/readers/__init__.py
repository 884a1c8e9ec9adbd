"""Users' files as tables, boundaries and neighbours, and the matching of their area ids.

Private: names here, listed in __init__.pyi, can change in any release.
"""

import lazy_loader

# Loaded on first use, so that the server can answer before pandas and scipy are imported.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
