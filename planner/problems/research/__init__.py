"""The yearly R&D budget as an option (Davis and Owens, 2003)."""
