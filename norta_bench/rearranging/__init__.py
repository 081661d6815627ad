"""Reordering each column of a table, so that the table's own correlation meets a target.

`start` gives the ranks of a NORTA sample, `moves` brings them near the target by moving all rows a little,
and `swaps` does the rest with a few rows. `search` runs those two, and `rearrange` is the public function.
"""
