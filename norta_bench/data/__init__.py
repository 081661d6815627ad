"""Users' tables and labelled matrices as floats, and back."""
