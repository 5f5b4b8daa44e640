"""Tables of votes and of metric values, in and out. Needs no Django."""
