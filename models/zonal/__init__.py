"""Congestion management in the zonal market, by the sections of the zonal Protocols."""
