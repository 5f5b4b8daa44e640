"""Which observers and votes count, their sums, and the pair that is wanted next."""
