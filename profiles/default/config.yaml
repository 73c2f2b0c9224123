# Snakemake reads this profile by itself, and only from this place beside the Snakefile.

# Runs exclude one another by a kernel lock, which, unlike Snakemake's, does not outlive `kill -9`.
nolock: true
# Every output is renamed into place when whole, so one that exists is complete.
ignore-incomplete: true
# Changes of settings and code reach the rules as the time of a file, so nothing rests on .snakemake/.
rerun-triggers: [mtime]
scheduler: greedy

# Snakemake's default limit is 100/1s. Under a limit, each finished job adds one pass of the scheduler per timespan
# for the rest of the run, which costs the default reproduction about 20 processor seconds. This is the same rate,
# counted by the minute. It would overrule another profile's limit, so it is left out with --profile or --executor.
__use_yte__: true
__definitions__:
  - import os, sys
  - has_a_flag = any(word.startswith(("--pro", "--exe", "-e")) for word in sys.argv[1:])
?if not has_a_flag and "SNAKEMAKE_PROFILE" not in os.environ:
  max-jobs-per-timespan: 6000/1m
