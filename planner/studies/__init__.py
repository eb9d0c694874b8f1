"""Many runs: scenario comparisons and sweeps."""
