"""Files: analyses in, history and checkpoints out."""
