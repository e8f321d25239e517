"""The commands under one name, and how each of them ends."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, Any

import typer

from . import INTERRUPTED, importing
from .compare import compare
from .estimate import estimate
from .reproduce import reproduce
from .run import run
from .terminal import say, tell
from .window import open_photos


def _loading(command: Callable[..., None]) -> Callable[..., None]:
    """The command, after the slow imports. So they wait until its flags are parsed, and its help needs none."""

    @wraps(command)
    def loaded(**flags: Any) -> None:
        with importing():
            import_module("..files", __package__)
            import_module("..engine", __package__)
        command(**flags)

    return loaded


app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
app.command("open")(_loading(open_photos))
for _command in (run, estimate, compare, reproduce):
    app.command()(_loading(_command))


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
