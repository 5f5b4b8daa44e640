"""sureal's data sets, in and out."""
