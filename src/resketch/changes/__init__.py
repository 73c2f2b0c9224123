"""Whether what was stored is still right. No answer here depends on the time of a file.

| question | module |
|---|---|
| Which code of ours does a stage run, and has it changed? | `fingerprints`, `source` |
| What did a user's code load or open? | `watching` |
| Is each of those as it was? | `states` |
| Was an output made from today's settings, code and inputs? | `receipts` |
| Are trials that were computed again the same as the stored ones? | `differences` |

The last is the net under the others, since no list of what a user's code may read is ever complete.
"""
