"""What a crowd needs: checks before and after its votes, and the platforms' assignments."""
