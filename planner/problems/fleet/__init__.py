"""Which sites to convert, to what, and when."""
