"""Simulated scenarios, and scoring against the truth."""
