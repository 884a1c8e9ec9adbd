"""The pages, one module each.

Private: names here can change in any release.
"""
