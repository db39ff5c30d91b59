"""Instrument roles, and a driver for each model. Nothing here knows of railways."""
