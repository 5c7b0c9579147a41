#!/bin/bash
# The library exports its header and nothing else, and installs from the archive and from a clone for use through pkg-config, and with pip.
set -Eeuo pipefail
trap 'echo "line $LINENO: $BASH_COMMAND"' ERR
unset MAKEFLAGS DESTDIR

build() {
  make -j 2 BUILD=build CFLAGS=-O0 "$@" >/dev/null
}

check_exports() {
  sed -n 's/^PETSC_EXTERN[^(;]*[ *]\([A-Za-z_0-9]\+\)[(;[].*/\1/p' "$ROOT/include/bpxthb.h" >declared
  echo PetscDLLibraryRegister_bpxthb >>declared
  nm -D --defined-only "$BUILD/lib/libbpxthb.so" | cut -d ' ' -f 3 >exported
  diff -U 0 --label declared <(sort -u declared) --label exported <(sort exported)
  readelf -d "$BUILD/lib/libbpxthb.so" | grep 'SONAME.*libbpxthb\.so\.[0-9]' >/dev/null
}

check_python() {
  test -f "$1/bpxthb/py.typed"
  test -f "$1/bpxthb/libbpxthb.so"
  if [ -n "$(find "$PETSC_PREFIX/lib/" -maxdepth 3 -name petsc4py)" ]; then
    PYTHONPATH=$1 "$PYTHON" -c "import bpxthb
assert bpxthb.__file__.startswith('$1') and bpxthb.create_space(3, (4, 5)).createGlobalVec().size == 5 * 6
assert '$(echo bpxthb-*.tar.gz)' == f'bpxthb-{bpxthb.__version__}.tar.gz'"
  fi
}

# The sources are gone by now, so the prefix is all there is. $2 compiles the C client.
# shellcheck disable=SC2086 # compilers, flags and the launcher are lists of words
check_prefix() {
  local -x PKG_CONFIG_PATH=$1/lib/pkgconfig
  local flags geometry

  flags=$(pkg-config --cflags --libs bpxthb)
  geometry=$(pkg-config --variable=geometrydir bpxthb)
  cp "$ROOT/tutorials/poisson.c" .
  $2 poisson.c $flags -o poisson
  $MPIEXEC -n 2 ./poisson >output
  "$1/bin/bpxthb" -dm_thb_geometry "$geometry/annulus.txt" -mesh corner -levels 2 >>output

  check_python "$(pkg-config --variable=pythondir bpxthb)"

  if ! grep -q 'define PETSC_HAVE_CXX ' "$PETSC_PREFIX/include/petscconf.h"; then
    echo "Skipped: this PETSc has no C++"
    return
  fi
  # Linking shows that the names are not mangled.
  printf '#include <bpxthb.h>\nint main(int argc, char **) { return argc > 1 ? DMTHBCreate(PETSC_COMM_WORLD, nullptr) : 0; }\n' >client.cpp
  $CXX -Wall -Werror client.cpp $flags -o client
}

check_uninstall() {
  build -C "$ROOT" uninstall PREFIX="$1"
  diff /dev/null <(find "$1" ! -type d -o -name '*bpxthb*' ! -path "$1")
}

# In the environment BUILD names some other folder, which `make clean` would remove.
BUILD=$PWD/unrelated make -C "$ROOT" --dry-run clean | grep -x "rm -rf 'build'" >/dev/null

make -C "$ROOT" dist BUILD="$PWD" >/dev/null
mkdir archive
tar -xzf bpxthb-*.tar.gz -C archive --strip-components 1

# An unpacked archive has no history to clone, so it is given one.
repository=$ROOT
if [ ! -e "$ROOT/.git" ]; then
  repository=$PWD/repository
  cp -r archive "$repository"
  git -C "$repository" init -q
  git -C "$repository" add -A
  git -C "$repository" -c user.name=test -c user.email= commit -q -m Unpack
fi
git -c advice.detachedHead=false clone -q "file://$repository" clone

build -C archive install PREFIX="$PWD/direct"
CFLAGS=-O0 "$PYTHON" -m pip -q install --no-index --no-deps --root-user-action ignore --target pip ./archive
# Compiling is most of this test, so the clone takes over the objects unless it has other files than the archive.
if diff -r -q -x .git -x build archive clone >/dev/null; then
  mkdir clone/build
  mv archive/build/{flags,obj} clone/build
fi
build -C clone install PREFIX="$PWD/staged" DESTDIR="$PWD/stage"
test ! -e staged
mv "stage$PWD/staged" staged
rm -rf archive clone stage

check_prefix "$PWD/direct" "$CC"
check_prefix "$PWD/staged" cc
check_python "$PWD/pip"
check_uninstall "$PWD/direct"
check_exports
