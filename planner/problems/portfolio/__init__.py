"""The best set of candidates that the user has valued."""
