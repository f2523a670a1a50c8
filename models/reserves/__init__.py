"""Ancillary services under real-time co-optimisation: offers, and what limits an award."""
