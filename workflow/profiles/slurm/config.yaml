# resketch run --profile slurm, or snakemake --profile workflow/profiles/slurm. It needs the extra `slurm`.
# Each rule states its own memory and run time. Add your site's account and partition here:
#
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

executor: slurm
jobs: 100
latency-wait: 60
# Batches of ten minutes or more are worth their wait in a queue. It is not under `config`, which `--config` would
# replace as a whole.
set-scatter:
  batch_seconds: 600
