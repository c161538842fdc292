"""`python -m parsi`, and the `parsi` command."""

import gc
import sys

from parsi.cli import main


def script() -> int:
    """The libraries make a great many lasting objects, which the collector would only scan over and over."""
    gc.set_threshold(100_000)
    code = main()
    gc.freeze()
    return code


if __name__ == "__main__":
    sys.exit(script())
