"""Between the database and the libraries that need no Django."""
