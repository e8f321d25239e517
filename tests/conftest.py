"""Settings for every test."""

import os

from hypothesis import HealthCheck, settings

# Seeded, so that a failure repeats. No deadline, because the first example may have to compile.
settings.register_profile(
    "quick", max_examples=20, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=500, derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
