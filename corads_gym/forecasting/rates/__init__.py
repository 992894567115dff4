"""The model of rates. On a link's scale, a rate is the period's level + the segment's + the ad's.

Filters follow the ads' parts by comparing ads within each period. The level is forecast apart.
"""
