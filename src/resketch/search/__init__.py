"""`for_all`: look for the input on which a claim does worst. What is found decides nothing until fresh trials do."""
