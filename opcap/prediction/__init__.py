"""The coming years' losses as one joint distribution, and its test on past years."""
