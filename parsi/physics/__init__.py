"""Physical processes, one a file. Each works on a pack of columns, top layer first."""
