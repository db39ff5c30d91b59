"""Stimuli, as plain values and arrays."""
