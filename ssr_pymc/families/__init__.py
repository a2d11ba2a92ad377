"""Families of distributions. Each states its formulas once, in PyTensor, and declares what is special about it."""
