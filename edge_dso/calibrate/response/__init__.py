"""The inverse response, from a still camera that steps through exposures."""
