"""From a photo to its restoration. Every front end takes the same three steps, each in the module of its name::

    analysis = analyse(photo, recipe)
    plan = decide(recipe, analysis)
    pixels = render(photo, plan, window)

`process` takes them for a whole photo, and `Preview` for what is on screen.
"""

from .analyse import Analysis, analyse
from .decide import decide
from .plan import Plan
from .preview import Frame, Preview
from .recipe import Recipe
from .render import render
from .result import Result, process
from .steps import Extension, extend, restore

__all__ = [
    "Analysis",
    "Extension",
    "Frame",
    "Plan",
    "Preview",
    "Recipe",
    "Result",
    "analyse",
    "decide",
    "extend",
    "process",
    "render",
    "restore",
]
