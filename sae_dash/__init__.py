"""Small area estimation. The public Python interface is `sae_dash.core`; all else is private."""

__version__ = "1.0.0"
