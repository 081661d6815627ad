"""Step 1: the kinds of law, one to a file. `base` says what each must answer."""
