"""What the tables hold: their contracts, units and settings, and the DataFrames that carry them."""
