"""The marginals that users make, and those that they get back."""
