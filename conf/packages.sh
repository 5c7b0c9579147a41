#!/bin/sh
# Usage: conf/packages.sh GROUP...
# Installs the Debian packages of these groups that are missing. With PETSC_DIR set, PETSc, MPI and HDF5 are the user's.
set -eu

# Debian names some of PETSc's packages after its release.
release() {
  dpkg-query -W -f '${Version}' libpetsc-real-dev 2>/dev/null | cut -d . -f 1,2
}

with_petsc() {
  [ -n "${PETSC_DIR:-}" ] || echo "$@"
}

packages() {
  case $1 in
    build) echo make gcc libc6-dev pkg-config libxml2-dev zlib1g-dev libmuparser-dev "$(with_petsc libpetsc-real-dev libhdf5-openmpi-dev openmpi-bin)" ;;
    test) echo cmake doxygen g++ gfortran git python3 python3-h5py python3-matplotlib python3-meshio python3-pip python3-scipy "$(with_petsc python3-petsc4py-real "libpetsc$(release)-dev-examples")" ;;
    python) echo python3-scipy python3-venv "$(with_petsc python3-petsc4py-real)" ;;
    lint) echo clang-format clang-tidy shellcheck flake8 mypy ;;
    docs) echo doxygen python3 ;;
    study) echo python3 python3-matplotlib ;;
    bench) echo python3 libopenblas0-pthread ;;
    fuzz) echo clang libclang-rt-dev ;;
    64-bit) echo libpetsc64-real-dev python3-petsc4py-64-real ;;
    debug) echo "libpetsc-real$(release)-dbg" ;;
    *) echo "$0: there is no group '$1'; choose from build, test, python, lint, docs, study, bench, fuzz, 64-bit and debug" >&2 && exit 2 ;;
  esac
}

as_root() {
  if [ "$(id -u)" = 0 ]; then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    echo "$0: that needs root, and there is no sudo; going on without them" >&2 && exit 0
  fi
}

if ! command -v apt-get >/dev/null; then
  echo "This is not Debian, so nothing is installed; docs/installing.md lists what is needed."
  exit 0
fi

updated=
for group; do
  wanted=$(packages "$group")
  missing=
  for package in $wanted; do
    dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
  done
  [ -n "$missing" ] || continue
  echo "Installing Debian packages ($group):$missing"
  [ -n "$updated" ] || as_root apt-get -qq update
  updated=yes
  # shellcheck disable=SC2086 # one word for each package
  as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 install --no-install-recommends $missing >/dev/null
done
