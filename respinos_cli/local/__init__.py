"""An installation on one machine: its directory, its four processes and their supervisor."""

import contextlib
import sys
from collections.abc import Iterator


class CannotStart(Exception):
    """Something stands in the way; the text tells the operator what to do."""


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """End a command with a sentence, not a traceback, for faults that its user can mend."""
    if sys.platform == "win32":
        sys.exit("This command needs Linux or macOS. On Windows, use WSL or Docker Compose.")
    from respinos_core.store.migrations import FormatRefused

    try:
        yield
    except (CannotStart, FormatRefused) as error:
        sys.exit(str(error))
    except OSError as error:
        if error.filename is None and error.errno is None:
            raise
        sys.exit(f"Cannot use {error.filename or 'a file or connection'}: {error.strerror}.")
