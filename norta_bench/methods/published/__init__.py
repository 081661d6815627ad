"""Methods from the wider literature, one to a module. `docs/methods.md` says what each follows.

They take the marginals' values and moments from the quantile tables, as every method does, and never the exact map.
"""
