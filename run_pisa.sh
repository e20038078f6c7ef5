#!/bin/sh
# Sets up .venv on first use, then:
#   ./run_pisa.sh [SELECTOR] VARIATOR [options] is `pisa run`
#   ./run_pisa.sh test [pytest options]         runs the quick tests; with -m slow, the others
#   ./run_pisa.sh list | resume | study | ...   is that `pisa` command
set -eu
root=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
venv=$root/.venv

find_python() {
    for candidate in "${PYTHON:-python3}" python3.14 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "pisa-emo needs Python 3.11 or later; install it, or name it in PYTHON" >&2
    return 1
}

# Installs the project with the extras in $2, unless the marker $1 shows that it is up to date.
install() {
    marker=$venv/installed-$1
    wanted="$root $(cksum <"$root/pyproject.toml")"
    [ "$(cat "$marker" 2>/dev/null)" = "$wanted" ] && return
    echo "Setting up $venv; this happens once." >&2
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv --clear "$venv"
    fi
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$root$2" >&2
    "$venv/bin/python" -m compileall -q "$root"/*/pisa_* >&2
    echo "$wanted" >"$marker"
}

case ${1:---help} in
test)
    shift
    install test '[test]'
    cd "$root"
    # One worker more than there are processors, since many tests wait for other processes.
    workers=$("$venv/bin/python" -c 'from pisa_support.process import system; print(system.processors() + 1)')
    exec "$venv/bin/python" -m pytest -n "$workers" --dist worksteal -m 'not slow' "$@"
    ;;
run | new | try | resume | join | export | list | check | study | compare | pick | predict | report | status | view | ask | tell | -h | --help | --version)
    install run ''
    exec "$venv/bin/pisa" "${@:---help}"
    ;;
*)
    install run ''
    exec "$venv/bin/pisa" run "$@"
    ;;
esac
