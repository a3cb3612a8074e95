# snakemake --profile profiles/slurm
# Add your site's slurm_account and slurm_partition under a key default-resources.
executor: slurm
jobs: 50
retries: 3 # a fit that ran out of time resumes from its checkpoint
latency-wait: 60
local-cores: 2
