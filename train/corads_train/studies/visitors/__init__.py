"""Back-tests on a table with a row for each visitor."""
