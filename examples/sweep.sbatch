#!/bin/sh
#SBATCH --array=1-4
#SBATCH --cpus-per-task=1
zoba sweep examples/sweep.toml --out "shards/$SLURM_ARRAY_TASK_ID" \
  --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT" --threads "$SLURM_CPUS_PER_TASK"
