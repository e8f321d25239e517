"""Bring a photo's out-of-focus background back into focus."""
