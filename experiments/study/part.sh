#!/usr/bin/env bash
# Does the runs that results/FOLDER lacks, and publishes it. Its tables show the last experiment.
# Usage: [held_out=PATTERNS] experiments/study/part.sh FOLDER EXPERIMENT.toml... [flags of dvrp run]
# The cases that match a pattern get a table of their own.
set -euo pipefail

folder=${1:?name a folder of results/}
published=results/$folder work=out/study/$folder draft=out/study/$folder.draft
shift
experiments=()
while [[ ${1:-} == *.toml ]]; do
  experiments+=("$1")
  shift
done
: "${experiments[0]:?name an experiment file}"
flags="$*"

# A finished folder keeps a checksum of what was asked for, and of the rows that answered it.
stamp() { cat "${experiments[@]}" - "$1"/runs/*.parquet <<< "$flags" | cksum; }
if [ -f "$published/stamp" ] && [ "$(< "$published/stamp")" = "$(stamp "$published")" ]; then
  echo "$published is up to date"
  exit
fi

if [ -d "$published/runs" ]; then
  dvrp merge "$published" --out "$work" --keep first
fi
for experiment in "${experiments[@]}"; do
  dvrp run "$experiment" --out "$work" --mlflow-later "$@"
done

rm -rf "$draft"
dvrp export "$work" --out "$draft" --publish
# The same traces are in traces/, compressed. Only the small ones stay as files too.
if [[ $folder != @(lackner|kilby|bent) ]]; then
  rm -r "$draft/best"
fi
if [[ $folder != */* ]]; then
  dvrp report "$draft" --out "$draft/report"
  mkdir "$draft/tables" "$draft/figures"
  rm -f "$draft"/report/tables/*-cases-{best,worst}.md
  mv "$draft"/report/tables/*.md "$draft/tables"
  mv "$draft"/report/figures/*.png "$draft/figures"
  rm -r "$draft/report"
fi
if [ -n "${held_out:-}" ]; then
  read -ra patterns <<< "$held_out"
  dvrp table "$draft" "${patterns[@]/#/--case=}" --out "$draft/tables/$folder-held-out.md"
fi
dvrp check "$draft"
stamp "$draft" > "$draft/stamp"

mkdir -p "$(dirname "$published")"
rm -rf "$published"
mv "$draft" "$published"
