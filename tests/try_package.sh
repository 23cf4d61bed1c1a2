#!/usr/bin/env bash
# A wheel from the sdist, and an install from the git URL, each run away from the checkout.
set -euo pipefail
source=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export CFLAGS="-O0 -g0"  # it builds sooner
git clone --quiet "$source" clone
python3 -m venv user
pip=(user/bin/python -m pip --quiet --disable-pip-version-check)
"${pip[@]}" install --no-compile build
user/bin/python -m build --outdir dist clone > build.log 2>&1 || { cat build.log; exit 1; }
for package in dist/*.whl "git+file://$source"; do
    "${pip[@]}" install --no-compile "$package"
    user/bin/mdp-inv compare clone/examples/items.csv --major-cost 20 -m renewal
    "${pip[@]}" uninstall --yes mdp-inv
done
