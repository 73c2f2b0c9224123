"""Speed, as ratios to a hand-written loop in the same run, and scale, as whole commands."""
