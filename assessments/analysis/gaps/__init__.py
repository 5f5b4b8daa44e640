"""What a gap between two clips in a metric says about how the observers rank them."""
