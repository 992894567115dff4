"""What a run is to do: its settings, checked, and its configuration file."""
