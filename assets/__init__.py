"""The stylesheet and other static files.

Private: names here can change in any release.
"""
