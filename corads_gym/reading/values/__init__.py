"""From one cell to a date or a number."""
