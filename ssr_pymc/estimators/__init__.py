"""Every estimator of R, declared once, and the table that compares them."""
