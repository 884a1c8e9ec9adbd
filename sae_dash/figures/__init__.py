"""Results -> plotly figures.

Private: names here can change in any release.
"""
