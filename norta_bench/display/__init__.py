"""Plain values as tables of text and as figures."""
