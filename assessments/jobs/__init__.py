"""Background work: deciding what is due, doing it, and finding what was lost."""
