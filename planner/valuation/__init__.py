"""Arrays in, arrays out: no Pyomo and no files."""
