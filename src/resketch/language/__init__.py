"""The language of the claims in a sweep file: its keys, its expressions and their arithmetic. It reads no trials."""
