# snakemake --profile profiles/generic
# Written for PBS. For another scheduler, change the two commands.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -N {rule} -l select=1:ncpus={threads}:mem={resources.mem_mb}mb
  -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel
jobs: 50
retries: 3 # a fit that failed resumes from its checkpoint
latency-wait: 60
local-cores: 2
