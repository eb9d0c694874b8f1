"""Model inputs fitted to users' price histories and cost records."""
