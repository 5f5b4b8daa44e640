"""How well each metric predicts the scores, and which does so best."""
