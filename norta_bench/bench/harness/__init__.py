"""The benchmark: cases -> plan -> runs -> store -> summary."""
