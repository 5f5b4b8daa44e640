"""Real servers and browsers on loopback, for the benchmarks and the tests."""
