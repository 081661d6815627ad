"""Step 1: a user's object becomes a law. `from_object` chooses the kind; `base` says what each must do."""
