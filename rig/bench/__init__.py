"""The bench: its file, and its instruments from opening to safe state."""
