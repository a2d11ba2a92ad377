"""Maximum likelihood and its intervals, the UMVUE and the bootstrap."""
