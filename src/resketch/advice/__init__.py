"""`resketch advise`: which sketch, of what size, and whether it beats a direct solve."""
