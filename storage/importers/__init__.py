"""Readers of other programs' files. Each gives a `Recording`, which becomes a session."""
