"""Users' tables and labelled matrices as floats, and back.

Every public call reads a table through `tables`, and a matrix through `matrices`. `variables` has a model's
names, marginals and column types, and encodes and decodes whole tables. For a data set, `scores` gives each value a
float, `ordering` orders plain categories, and `observations` does both to every column.
"""
