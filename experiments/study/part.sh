#!/usr/bin/env bash
# Does the runs of one experiment that results/FOLDER lacks, and publishes that folder anew.
# Usage: experiments/study/part.sh FOLDER EXPERIMENT.toml [flags of dvrp run]
set -euo pipefail

published=results/${1:?name a folder of results/} work=out/study/$1
experiment=${2:?name an experiment file}
shift 2
draft=$work.draft

report_without() {
  local flags
  flags=$(python -c 'import sys, dvrp
names = set(dvrp.read_runs(sys.argv[1]).solver) - set(sys.argv[2:])
print(*(f"--solver={name}" for name in sorted(names)))' "$draft" "$@")
  dvrp report "$draft" --out "$draft/report" $flags
}

if [ -d "$published/runs" ]; then
  dvrp merge "$published" --out "$work" --keep first
fi
dvrp run "$experiment" --out "$work" "$@"

rm -rf "$draft"
dvrp export "$work" --out "$draft" --publish
case $published in
  results/lackner | results/kilby)
    # The tables and figures compare at equal CPU time, which lookahead-default does not have.
    report_without lookahead-default
    mkdir "$draft/tables" "$draft/figures"
    mv "$draft"/report/tables/*.md "$draft/tables"
    # greedy is so far off that it would squeeze the others together in the figures.
    report_without lookahead-default greedy
    rm "$draft"/report/figures/*-cpu-time.png
    mv "$draft"/report/figures/*.png "$draft/figures"
    rm -r "$draft/report"
    ;;
  *) rm -r "$draft/best" ;; # The same traces are in traces/, compressed.
esac
dvrp check "$draft"

mkdir -p "$(dirname "$published")"
rm -rf "$published"
mv "$draft" "$published"
