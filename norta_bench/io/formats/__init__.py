"""The kinds of data file, one to a module. `base` says what each may do, and `registry` lists them."""
