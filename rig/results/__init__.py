"""The catalogue of requirements, verdicts, the run's record and its writers."""
