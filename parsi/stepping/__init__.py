"""The semi-implicit leapfrog step that all models share."""
