#!/usr/bin/env bash
# The whole study. Runs that results/ or out/study/ hold already are not done again.
set -euo pipefail
cd "$(dirname "$0")/../.."

part() { experiments/study/part.sh "$@"; }
paper() { part "papers/$1" "experiments/$1.toml" --seeds "$2"; }
control() { part "controls/$1" "experiments/study/$1.toml" --seeds "$2"; }
figure() {
  [ -f "results/delays/figures/$3" ] && return
  dvrp report "results/delays/$1" --measure "$2" --out "out/study/delays/$1.report"
  mkdir -p results/delays/figures
  cp "out/study/delays/$1.report/figures/$3" results/delays/figures
}

held_out='*[02468]-*' part lackner experiments/study/lackner{-hindsight,}.toml
held_out='c75 c100b c150 f134 tai*[bd]' part kilby experiments/study/kilby{-hindsight,}.toml
held_out='bent-[56]-*' part bent experiments/study/bent.toml
part ortec experiments/study/ortec.toml # The shipped weights have seen none of its cases.
held_out='grubhub-[5-9]*' part grubhub experiments/study/grubhub.toml
held_out='huawei-*[02468]' part huawei experiments/study/huawei.toml
held_out='vienna-*-d[45]' part vienna experiments/study/vienna.toml

for study in lackner noise latency stable; do
  part "delays/$study" "experiments/delays-$study.toml"
done
figure noise lateness lackner-lateness-by-travel_noise.png
figure latency refused lackner-refused-by-latency_scale.png

# Other budgets, waiting or weights, and solvers with fewer seeds.
control third-kilby 10
control third-lackner 3
control peers-kilby 2
control peers-lackner 1
control peers-1000-generated 1
control ortools-tenfold 2
control icd-ortec 1
# The trained weights are for non-commercial use only, and so are not in the project.
[ -f results/controls/trained-ortec/stamp ] || dvrp train tuning/prizes/ortec.toml
control trained-ortec 1

# The papers' experiments, with the seeds that fit into about two hours on two cores.
paper hsvnd-lackner 1
paper hsvnd-hms 10
paper hsvnd-hmcr 10
paper hsvnd-par 10
paper hsvnd-stops 1
paper alns-lackner 1
paper alns-gamma 1
paper alns-perturbation 1
paper ivns-lackner 1
paper ivns-example 20
paper ivns-1000-generated 1
paper pils-kilby 31
paper pils-variants 3
paper pils-neighbourhoods 3
paper pils-slices 3
paper pils-cutoff 3
