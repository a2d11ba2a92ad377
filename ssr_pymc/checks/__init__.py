"""Whether to trust an estimate of R: other methods, goodness of fit, cross-validation and the priors."""
