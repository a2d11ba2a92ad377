"""A model: its parameters and priors, its data, and its compiled likelihood and posterior."""
