"""Playing agents to write their logs: as Parquet, or as a Minari data set."""
