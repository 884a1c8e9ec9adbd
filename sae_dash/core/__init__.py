"""Small area estimators. The names in `__all__`, listed in __init__.pyi, are the public interface."""

import lazy_loader

# Loaded on first use, so that the server can answer before pandas and scipy are imported.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
