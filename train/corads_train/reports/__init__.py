"""Reports: figures, tables and an HTML page, drawn from a folder of results and nothing else."""
