"""Users' problem files, matrices and data, and the files that samples are written to."""
