"""Settings for the project's own tests. The plans need none: the plugin comes with the package."""

from hypothesis import settings

# The same examples on every machine, and no verdict that depends on how busy it is.
settings.register_profile(
    "railrig", derandomize=True, deadline=None, database=None, max_examples=40
)
settings.load_profile("railrig")
