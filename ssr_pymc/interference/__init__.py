"""R from parameters: closed forms, and one quadrature for everything else."""
