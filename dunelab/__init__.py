"""Map sand dunes on Mars and Earth."""
