#!/bin/sh
# One task of a job array of mcfs. Paths come as arguments, so no shell ever parses them.
logs=$1 round=$2 index=$(($3 + SLURM_ARRAY_TASK_ID))
shift 3
exec >>"$logs/$(printf %04d-%06d "$round" "$index").log" 2>&1
echo "job ${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID on $SLURMD_NODENAME"
# A job with a node to itself has more processors than it asked for, if it asked for a number at all.
exec "$@" "$index" --threads "${SLURM_CPUS_ON_NODE:-${SLURM_CPUS_PER_TASK:-1}}"
