"""For the manual's reference. Where parameters share a description, griffe gives them all the first one's type."""

from typing import Any

import griffe


class OwnTypes(griffe.Extension):
    """Take each parameter's type and default from the signature."""

    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        for section in func.docstring.parsed if func.docstring else ():
            if isinstance(section, griffe.DocstringSectionParameters):
                for described in section.value:
                    parameter = func.parameters[described.name]
                    described.annotation, described.value = parameter.annotation, parameter.default
