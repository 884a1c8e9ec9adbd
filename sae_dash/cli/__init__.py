"""The sae-dash command.

Private: names here can change in any release.
"""
