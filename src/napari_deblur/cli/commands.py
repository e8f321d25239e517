"""The commands under one name, and how each of them ends."""

import logging
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from . import INTERRUPTED, importing
from .combine import combine
from .compare import compare
from .estimate import estimate
from .reproduce import reproduce
from .run import run
from .terminal import say, tell
from .verify import verify
from .window import open_photos


class _Command(TyperCommand):
    """Plain help, under the flags' headings. Drawing it in rich's panels would nearly double the wait."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                heading = getattr(parameter, "rich_help_panel", None) or f"{parameter.param_type_name.title()}s"
                name = parameter.metavar if parameter.param_type_name == "argument" else None  # without its type
                sections.setdefault(heading, []).append((name or row[0], row[1]))
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


def _loading(command: Callable[..., None]) -> Callable[..., None]:
    """The command, after the slow imports. So they wait until its flags are parsed, and its help needs none."""

    @wraps(command)
    def loaded(**flags: Any) -> None:
        with importing():
            import_module("..files", __package__)
            import_module("..engine", __package__)
        command(**flags)

    return loaded


_HELP = {"help_option_names": ["-h", "--help"], "max_content_width": 120}
app = typer.Typer(add_completion=False, rich_markup_mode=None, context_settings=_HELP)
for _command in (open_photos, run, combine, estimate, verify, compare, reproduce):
    _name, _summary = _command.__name__.partition("_")[0], (_command.__doc__ or "").partition(".")[0]
    app.command(_name, cls=_Command, short_help=f"{_summary}.")(_loading(_command))


@app.callback(invoke_without_command=True)
def _bare(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Bring a photo's out-of-focus background back into focus. With no command, open napari on a sample."""
    if show_version:
        say(f"napari-deblur {version('napari-deblur')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        _loading(open_photos)()
    elif context.invoked_subcommand != "open":  # Qt's loop never returns to a Python handler
        context.with_resource(_stopping_cleanly())
        context.with_resource(_in_single_lines())


@contextmanager
def _in_single_lines() -> Iterator[None]:
    """Tell each warning in a line, without its source code. What libraries log, an error tells more plainly."""
    logging.disable()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Treat ``kill`` as Ctrl+C, which removes a file that is half written."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def execute(arguments: Sequence[str] | None) -> int:
    """`main`, once the flags are declared."""
    for decoder in ("tifffile", "imagecodecs"):  # they log the damage for which a file is then refused
        logging.getLogger(decoder).setLevel(logging.CRITICAL)
    try:
        status = app(arguments, prog_name="napari-deblur", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED
    except (ValueError, OSError, MemoryError) as error:
        from ..engine.describe import describe_error

        tell(f"Error: {describe_error(error)}")
        return 1
    except typer.TyperException as error:
        tell(f"Error: {error.format_message()} See --help.")
        return error.exit_code
    if status == INTERRUPTED:
        tell("Stopped. Finished results are kept, and no file is half written.")
    return status
