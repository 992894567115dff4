"""`corads fetch`: the public data sets behind the results, and the made-up example files.

The package holds each data set's address and checksums, and none of its data.
"""
