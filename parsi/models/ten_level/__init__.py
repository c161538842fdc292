"""The ten-level model of Forrester (1976), in pressure coordinates."""
