# shellcheck shell=bash
# Set-up shared by the scripts. Source it; it sets `root` to the top of the checkout.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build_dir=$root/build

build_packages=(g++ cmake ninja-build libeigen3-dev libboost-dev nlohmann-json3-dev libceres-dev
  libhwy-dev libcli11-dev libfmt-dev librandom123-dev libcsv-dev libxxhash-dev coinor-libcbc-dev
  libreadstat-dev libzip-dev libarchive-dev libexpat1-dev libutf8proc-dev zlib1g-dev)

test_packages=(libgtest-dev libgmock-dev python3 python3-jsonschema python3-openpyxl)

# On a shared machine sudo is there for all, and would ask a password of those whom it then refuses.
can_sudo() {
  command -v sudo >/dev/null || return 1
  if [[ -t 0 && " $(id -Gn) " =~ \ (sudo|admin|wheel)\  ]]; then sudo -v; else sudo -n true 2>/dev/null; fi
}

# Installs those of the named Debian packages that are missing. Where it cannot, the caller goes on,
# and CMake then says what it does not find elsewhere. COVLAB_NO_INSTALL asks for that.
install_packages() {
  [[ -z ${COVLAB_NO_INSTALL:-} ]] || return 0
  command -v apt-get >/dev/null && command -v dpkg-query >/dev/null || return 0
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    if ! can_sudo; then
      echo "Without root these packages cannot be installed: ${missing[*]}" >&2
      echo "Going on with what is there; docs/install.md has the other ways." >&2
      return 0
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2 || echo "The package lists could not be updated; trying the old ones." >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 ||
    echo "They could not be installed. Going on with what is there." >&2
}

# The cores that this process may use, which on a cluster are fewer than the machine's.
cores() { echo "${CMAKE_BUILD_PARALLEL_LEVEL:-$(env -u OMP_NUM_THREADS nproc)}"; }

# build TARGET [CMAKE OPTION...] builds in $build_dir. All that it prints goes to standard error.
build() {
  local target=$1 log first=()
  shift
  install_packages "${build_packages[@]}"
  if ! command -v cmake >/dev/null; then
    echo "Building needs CMake 3.22 or later. docs/install.md describes an archive that needs no build." >&2
    return 1
  fi
  # A first run that failed has left no build files, and may have had other tools.
  if [[ ! -f $build_dir/build.ninja && ! -f $build_dir/Makefile ]]; then
    rm -rf "$build_dir"/{CMakeCache.txt,CMakeFiles}
    first=(-DCOVLAB_TESTS=OFF)
    if command -v ninja >/dev/null; then first+=(-G Ninja); fi
  fi
  if ! log=$(cmake -S "$root" -B "$build_dir" "${first[@]}" "$@" 2>&1); then
    echo "$log" >&2
    return 1
  fi
  cmake --build "$build_dir" --target "$target" --parallel "$(cores)" >&2
}

# Builds a target in build-sanitized/, with clang, under the address and undefined-behaviour sanitizers.
build_sanitized() {
  install_packages "${test_packages[@]}" clang libclang-rt-dev libomp-dev llvm
  build_dir=$root/build-sanitized
  build "$1" -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_BUILD_TYPE=Sanitized -DCOVLAB_TESTS=ON -DCOVLAB_SANITIZE=ON
}
