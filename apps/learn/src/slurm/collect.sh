#!/bin/sh
# One task of a job array of `mcfs train`. Paths come as arguments, so no shell ever parses them.
program=$1 run=$2 round=$3 shard=$(($4 + SLURM_ARRAY_TASK_ID))
shift 4
exec >>"$run/slurm/$(printf %04d-%06d "$round" "$shard").log" 2>&1
echo "job ${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID on $SLURMD_NODENAME"
exec "$program" collect "$run" --round "$round" --shard "$shard" \
    --threads "${SLURM_CPUS_PER_TASK:-1}" "$@"
