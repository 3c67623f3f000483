# Sourced by the other scripts. `prepare EXTRAS` makes .venv and installs the project into it, when needed.
# It takes the versions in constraints.txt, which are known to work; or with `newest` set, the newest.
root=$(CDPATH= cd -P "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

find_python() {
  for candidate in "${PYTHON:-python3}" python python3.14 python3.13 python3.12 python3.11; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  echo "error: Expedition needs Python 3.11 or later; install it, or set PYTHON to it" >&2
  return 2
}

pip() {
  "$venv/bin/python" -P -m pip --disable-pip-version-check "$@"
}

# uv installs several times as fast as pip. It would ignore an index that pip is given.
install_with_uv() {
  [[ $(pip config list) != *.index-url* ]] && pip install --quiet uv >&2 &&
    UV_NATIVE_TLS=1 "$venv/bin/uv" pip install --python "$venv/bin/python" "$@" >&2
}

prepare() {
  local stamp=$venv/.installed-${1:-plain} wanted python
  wanted="$root $(cat "$root/pyproject.toml" "$root/constraints.txt" | cksum)${newest:+ newest}"
  # An install with more extras will do. One whose Python has since been removed will not.
  [ -x "$venv/bin/python" ] && grep -qsxF "$wanted" "$venv"/.installed-*"${1:-}" && return
  echo "Installing Expedition into $venv ..." >&2
  if ! "$venv/bin/python" -P -m pip --version >/dev/null 2>&1; then
    python=$(find_python)
    "$python" -P -m venv --clear "$venv" >&2
  fi
  local project=(--quiet --editable "$root${1:+[$1]}")
  if [ -n "${newest:-}" ]; then
    project+=(--upgrade)
  else
    project+=(--constraint constraints.txt)
  fi
  echo "Fetching its libraries, such as NumPy and Numba; this happens only once ..." >&2
  if ! (cd "$root" && install_with_uv "${project[@]}"); then  # uv would split a constraint's path at a space.
    echo "Using pip, and not uv, which takes about a minute ..." >&2
    (cd "$root" && pip install "${project[@]}" >&2)
  fi
  echo "$wanted" >"$stamp"
}
