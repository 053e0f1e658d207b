#!/usr/bin/env bash
# Writes a file for each ACAS Xu query of DATA/split.tsv, into OUT/train and OUT/test.
set -euo pipefail
data=$(realpath "${1:?usage: acasxu.sh DATA OUT}")
out=${2:?usage: acasxu.sh DATA OUT}

tail -n +2 "$data/split.tsv" | while read -r query part; do
    property=${query%-*}
    mkdir -p "$out/$part"
    echo "$data/ACASXU_run2a_${query#*-}_batch_2000.onnx,$data/prop_${property#p}.vnnlib" >"$out/$part/$query.query"
done
