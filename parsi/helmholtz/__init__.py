"""The Helmholtz equation of each implicit mode, and its solvers."""
