"""An analysis as data: its settings, running them, storing them.

Private: names here can change in any release.
"""
