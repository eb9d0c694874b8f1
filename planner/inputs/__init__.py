"""Model files, overrides, units, and tables as people save them."""
