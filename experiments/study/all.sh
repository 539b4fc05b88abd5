#!/usr/bin/env bash
# The whole study. Runs that results/ or out/study/ hold already are not done again.
set -euo pipefail
cd "$(dirname "$0")/../.."

part() { experiments/study/part.sh "$@"; }
paper() { part "papers/$1" "experiments/$1.toml" --seeds "$2"; }
control() { part "controls/$1" "experiments/study/$1.toml" --seeds "$2"; }

# A folder remembers its latest experiment, so the main grid also goes last.
for suite in kilby lackner; do
  for name in "$suite" "$suite-hindsight" "$suite-default" "$suite"; do
    part "$suite" "experiments/study/$name.toml"
  done
done

control third-kilby 31
control third-lackner 10
control late-kilby 10

# The papers' experiments, with the seeds that fit into about two hours on two cores.
paper hsvnd-lackner 3
paper hsvnd-hms 10
paper hsvnd-hmcr 10
paper hsvnd-par 10
paper hsvnd-stops 5
paper alns-lackner 3
paper alns-gamma 1
paper alns-perturbation 3
paper ivns-lackner 3
paper ivns-example 20
paper ivns-1000-generated 1
paper pils-kilby 31
paper pils-variants 6
paper pils-neighbourhoods 4
paper pils-slices 4
paper pils-cutoff 4
