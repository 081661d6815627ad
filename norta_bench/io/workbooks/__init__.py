"""The sheets of an xlsx, xls or ods file, as the values that their cells show.

python-calamine reads the values, in `reader`. What it leaves out, such as errors and formulas without a result, are a
sheet's `marks`. `xlsx` and `ods` find those in the file's XML.
"""
