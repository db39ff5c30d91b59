"""Emulated instruments that speak the real dialects."""
