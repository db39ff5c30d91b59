"""Captures to numbers."""
