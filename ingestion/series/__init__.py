"""Exchange rates and price indices, read as their publishers write them, and checked for sense."""
