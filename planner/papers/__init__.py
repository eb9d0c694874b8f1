"""The source papers retraced, one file each. Their oddities live here and nowhere else."""
