"""Viewing sessions: from opening an experiment to storing a vote."""
