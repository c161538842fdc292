"""Everything that knows about MPI: ranks, tiles and halo exchange."""
