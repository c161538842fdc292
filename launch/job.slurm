#!/bin/bash
# A forecast as a chain of Slurm jobs. Copy this file, edit it, and submit it with sbatch.
# Each job stops with a checkpoint before its time is up and submits the next, until the run is done.
# Options given to sbatch reach the first job only: put them here.
#
#SBATCH --job-name=parsi
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=64
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@300

# module load gcc openmpi hdf5-parallel python
python=${PARSI_PYTHON:-python} # the one that has parsi
output="forecast.h5"
arguments=(--size 481 --hours 240)
launcher=(srun)

[[ -e $output ]] && arguments+=(--resume)
"${launcher[@]}" "$python" -m parsi run --output "$output" "${arguments[@]}" &
job=$!

# Slurm warns this script with SIGUSR1. scancel sends SIGTERM, which also ends the chain.
cancelled=false
trap 'kill -s USR1 "$job"' USR1
trap 'cancelled=true; kill -s USR1 "$job"' TERM
while kill -0 "$job" 2>/dev/null; do wait "$job"; done # a signal ends a wait early
wait "$job"
code=$?

if ((code == 75)) && ! $cancelled; then
  exec sbatch --dependency="afterany:$SLURM_JOB_ID" "$0"
fi
exit "$code"
