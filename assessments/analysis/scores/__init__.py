"""From votes to scores: the models, their intervals, and the rules that reject an observer."""
