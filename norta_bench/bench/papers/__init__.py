"""One file for each paper: its printed values, and the experiment that checks them."""
