"""Capacity and R&D, year by year, to meet national targets."""
