"""Helpers without mathematics: files, progress, warnings and threads."""
