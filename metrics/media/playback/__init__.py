"""What observers are sent: the measured pixels, in a form that a browser can show."""
