"""A posterior of R that allows for the choice of family: the candidates, their weights, and the mixture."""
