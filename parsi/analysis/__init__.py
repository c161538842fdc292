"""Looking at results: scores, maps, stability and scaling."""
