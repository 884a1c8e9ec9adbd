"""Results -> workbooks, CSV, geographic files and the report.

Private: names here can change in any release.
"""
