"""Widgets that the pages share.

Private: names here can change in any release.
"""
