#!/bin/sh
# A small PISA variator in POSIX shell and awk, written from docs/modules.md. It minimises
# x² and (x - 2)² by mutation alone; the front is x from 0 to 2.
#
#     pisa run spea2 ./variator.sh
set -eu
[ $# -eq 3 ] || { echo "usage: variator.sh PARAMFILE BASE POLL" >&2; exit 2; }
parameters=$1 base=$2 poll=$3
population=${base}population  # Our own file, with lines of: ID f1 f2 x
generation=0
export LC_ALL=C

put() { printf %s "$2" >"$base$1"; }
first() { awk '{ print $1; exit }' "$base$1" 2>/dev/null || true; }
whole() { grep -q END "$base$1" 2>/dev/null; }
setting() { awk -v key="$2" -v value="${3:-}" '$1 == key { value = $2 } END { print value }' <"$1"; }

# A stop or a reset that arrived during our turn must not be overwritten.
end_turn() { case $(first sta) in 0 | 1 | 2 | 3 | '') put sta "$1" ;; esac; }

# Forgets every individual that is not in arc.
keep_archive() {
    awk 'NR == FNR { if (FNR > 1 && $1 !~ /END/) kept[$1 + 0] = 1; next } kept[$1]' \
        "${base}arc" "$population" >"$population.new"
    mv "$population.new" "$population"
    put arc 0
}

# Writes $2 new individuals into the file $1: mutants of the parents in sel, or random ones.
create() {
    generation=$((generation + 1))
    awk -v count="$2" -v seed="$(((seed * 1009 + generation) % 2147483647))" '
        FILENAME ~ /population$/ { x[$1] = $4; next }
        FNR > 1 && $1 !~ /END/ { parent[parents++] = x[$1 + 0] }
        END {
            srand(seed)
            for (id = 0; made < count; id++) {
                if (id in x) continue
                value = parents ? parent[made % parents] + rand() - 0.5 : 20 * rand() - 10
                printf "%d %.17g %.17g %.17g\n", id, value ^ 2, (value - 2) ^ 2, value
                made++
            }
        }' "$population" "${base}sel" >"$population.new"
    cat "$population.new" >>"$population"
    { echo $(($2 * 3)); cut -d ' ' -f 1-3 "$population.new"; printf END; } >"$base$1"
}

write_output() {
    if whole arc && [ "$generation" -gt 0 ]; then
        keep_archive
        cp "$population" "$(setting "$parameters" outputfile variator_output.txt)"
    fi
}

for name in ini var sel arc sta; do put $name 0; done
while :; do
    case $(first sta) in
    0)
        [ "$(setting "${base}cfg" dim)" = 2 ] || { echo "dim must be 2" >&2; exit 1; }
        seed=$(setting "$parameters" seed 1) maxgen=$(setting "$parameters" maxgen 1000000)
        lambda=$(setting "${base}cfg" lambda) generation=0
        : >"$population"
        for name in var sel arc; do put $name 0; done
        create ini "$(setting "${base}cfg" alpha)"
        end_turn 1
        ;;
    2)
        if [ "$generation" -ge "$maxgen" ]; then
            put sta 4
        elif whole sel && whole arc && [ "$(first var)" = 0 ]; then
            keep_archive
            create var "$lambda"
            put sel 0
            end_turn 3
        else
            sleep "$poll"
        fi
        ;;
    4) write_output; put sta 5; exit 0 ;;
    7) put sta 4 ;;
    8) write_output; generation=0; put sta 9 ;;
    11) put sta 0 ;;
    *) sleep "$poll" ;;
    esac
done
