# Sourced by the other scripts: enters the checkout, and a .venv that holds the locked tools.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

[ -x .venv/bin/python ] || "${PYTHON:-python3}" -m venv .venv
export VIRTUAL_ENV="$PWD/.venv" PATH="$PWD/.venv/bin:$PATH"
unset CONDA_PREFIX
if ! cmp -s requirements/dev.txt .venv/installed.txt; then
    python -m pip install --quiet --requirement requirements/dev.txt
    cp requirements/dev.txt .venv/installed.txt
fi
