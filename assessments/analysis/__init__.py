"""From votes and measurements to scores, mappings and agreement. Needs no Django."""
