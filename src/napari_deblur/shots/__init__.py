"""Several shots of one scene become one.

`survey` lines the shots up and tells what kind of set they are. `focus` takes each place from where it is sharp, and
`burst` restores shaken shots together. Each reads one shot at a time, so memory does not grow with their number.
"""

from .combining import combined

__all__ = ["combined"]
