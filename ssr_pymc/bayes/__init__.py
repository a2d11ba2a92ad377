"""Posteriors: samplers, exact forms, Lindley's approximation, and estimates under each loss."""
