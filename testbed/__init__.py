"""What the tests and the benchmarks both stand on: real servers and browsers on loopback, and seeded material."""
