"""`python -m parsi`."""

import sys

from parsi.cli import main

sys.exit(main())
