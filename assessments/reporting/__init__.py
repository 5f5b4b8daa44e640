"""An analysis put into words, tables and plots, as plain data. Needs no Django."""
