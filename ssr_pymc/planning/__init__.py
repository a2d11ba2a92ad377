"""Planning a test before it is run: how many units, at what load, and stopped when."""
