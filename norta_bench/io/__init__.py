"""Users' problem files, matrices and data, and the files that samples are written to.

`data` reads a table, and `writers` writes one; `formats` has each kind of file. Text and workbooks are read as a
`sheet` of cells, which goes through `separators`, `header`, `body` and `cells`, in that order.
"""
