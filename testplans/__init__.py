"""Acceptance plans, one for each kind of device, and the data that they read."""
