"""Where a table's rows come from. `listing.py` turns a section of the config into its sources."""
