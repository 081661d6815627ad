"""The library beside its peers and beside the machine's limits."""
