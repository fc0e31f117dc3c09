"""Ways into greda other than its objects."""
