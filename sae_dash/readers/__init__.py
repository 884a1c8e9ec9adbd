"""Users' files -> tables, boundaries and neighbours.

Private: names here can change in any release.
"""
