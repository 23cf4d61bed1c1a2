"""What every layer needs: checks, errors, limits, progress and text."""
