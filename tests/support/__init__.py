"""What tests in several folders share. Importing it loads no server code."""

from tests.support.requirements import find_chromium, require
from tests.support.stack import Stack
from tests.support.waiting import eventually, wait_until

__all__ = ["Stack", "eventually", "find_chromium", "require", "wait_until"]
