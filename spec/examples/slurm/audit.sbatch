#!/bin/bash
#SBATCH --ntasks=8 --cpus-per-task=4 --time=8:00:00

# The time limit leaves five minutes of the job to spare.
saltus audit model.py --jobs "$SLURM_NTASKS" --time-limit 28500 \
    --launcher "srun -N1 -n1 -c $SLURM_CPUS_PER_TASK --exact" --json audit.json --html audit.html
