"""Several shots become one: `survey` lines them up, and `focus` or `burst` merges them. Each reads one at a time."""

from .combining import combined

__all__ = ["combined"]
