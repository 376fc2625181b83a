"""Compare dunes with winds, and infer winds from dunes."""
