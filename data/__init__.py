"""The examples and the scripts that make them.

Private: names here can change in any release.
"""
