"""Read what `snakemake --lint` prints, and fail on any lint but the wish for conda."""

import re
import sys

text = sys.stdin.read()
lints = re.findall(r"^ +\* (.*)", text, re.MULTILINE)
if not lints or any("conda environment or container" not in lint for lint in lints):
    sys.exit(text or "snakemake --lint printed nothing")
print(f"snakemake --lint: nothing but the wish for conda, in {len(lints)} rules")
