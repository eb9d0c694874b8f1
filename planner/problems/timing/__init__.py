"""Keep funding, deploy or abandon (Das Gupta, 2018)."""
