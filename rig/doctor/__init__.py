"""`rig doctor`: checks of the bench itself, each of which says what to fix."""
