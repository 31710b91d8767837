"""Simulated people that stand in for the drivers."""
