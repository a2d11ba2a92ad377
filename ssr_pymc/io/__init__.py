"""Files: samples, analyses and saved fits."""
