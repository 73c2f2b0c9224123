"""Linear algebra on arrays. Every solver gives the pseudoinverse's answer when rank is lost."""
