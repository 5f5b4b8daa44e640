"""What the workbook reader needs done first: it lays a sheet out whole, and reads an error value as an empty cell."""
