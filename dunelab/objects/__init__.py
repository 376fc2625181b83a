"""Label objects, and classify the rest from those labels."""
