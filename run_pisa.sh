#!/bin/sh
# Finds a Python that is recent enough, and passes everything on to run_pisa.py.
set -eu
root=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
for python in "$root/.venv/bin/python" "${PYTHON:-python3}" python3.14 python3.13 python3.12 python3.11 python; do
    if "$python" -I -S -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
        exec "$python" "$root/run_pisa.py" "$@"
    fi
done
echo "pisa-emo needs Python 3.11 or later; install it, or name it in PYTHON" >&2
exit 1
