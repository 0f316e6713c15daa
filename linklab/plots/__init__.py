"""Pictures, with Matplotlib. Importing this package is slow, so it is done only when one is asked for."""
