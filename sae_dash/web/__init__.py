"""The server around the pages: settings, sign-in, jobs.

Private: names here can change in any release.
"""
