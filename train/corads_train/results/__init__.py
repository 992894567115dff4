"""What every result rests on: its statistics, its formatting and its folder."""
