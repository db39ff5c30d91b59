"""The virtual bench: emulated instruments on loopback, wired to device models."""
