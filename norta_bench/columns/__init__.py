"""Between a table's typed columns and the floats that a model works with.

`frames` takes any table apart, `scoring` gives each value a float, `ordering` orders plain categories, and
`observed` does all three to a data set. `types` turns a model's floats back into values.
"""
