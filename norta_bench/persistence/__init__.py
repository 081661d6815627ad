"""Plain values to the file of a saved model, and back."""
