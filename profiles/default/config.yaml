# Snakemake reads this profile by itself, and only from this place beside the Snakefile.

# Runs exclude one another by a kernel lock, which, unlike Snakemake's, does not outlive `kill -9`.
nolock: true
# Every output is renamed into place when whole, so one that exists is complete.
ignore-incomplete: true
# Changes of settings and code reach the rules as the time of a file, so nothing rests on .snakemake/.
rerun-triggers: [mtime]
scheduler: greedy
