"""The ``cgseg`` command."""

import io
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from napari_cgseg.cli.parser import build_parser
from napari_cgseg.errors import InputError

DONE, SOME_FAILED, UNUSABLE, INTERRUPTED = 0, 1, 2, 130
"""The exit statuses."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status; errors are one line each."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may not know a name's letters
            stream.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    try:
        # Imported only now, so that help and mistakes are answered at once.
        return int(import_module(f"napari_cgseg.cli.{arguments.module}").run(arguments))
    except InputError as error:
        complain(str(error))
    except KeyboardInterrupt:
        complain("interrupted. Finished results are kept; run the same command to go on.")
        return INTERRUPTED
    except BrokenPipeError:
        return SOME_FAILED
    except MemoryError:
        complain("there is not enough memory.")
    except OSError as error:
        complain(str(error))
    except Exception as error:
        if arguments.debug:
            traceback.print_exc()
        complain(f"unexpected {type(error).__name__}: {error} (--debug shows where)")
    return UNUSABLE


def complain(message: str) -> None:
    """Print an error as one line."""
    print("cgseg:", *message.splitlines(), file=sys.stderr)
