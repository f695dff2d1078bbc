"""What a solve gives: deflections, moments, reactions and modes."""
