# shellcheck shell=bash
# Functions that install what the tests need. It also exports TEST_TOOLS, the folder for test tools.

TEST_TOOLS=$(realpath -m "${CARGO_TARGET_DIR:-target}/tools")
export TEST_TOOLS
mkdir -p "$TEST_TOOLS"

# Installs Debian packages.
apt_install() {
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    command -v apt-get >/dev/null || { echo "Install these first: $*" >&2; exit 1; }
    [ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "$@"
}

# Installs one package of conda-forge, such as `postgresql=18`, unless it is there already.
# It sets `conda_bin` to the folder of the package's programs.
conda_install() {
    local prefix=$TEST_TOOLS/${1/=/-}
    # Root runs the servers as `nobody`, who may not be allowed to read the checkout.
    [ "$(id -u)" != 0 ] || prefix=/var/cache/api-envelope-tests/${1/=/-}
    if [ ! -e "$prefix/.complete" ]; then
        command -v micromamba >/dev/null || { echo "Install micromamba first, for $1." >&2; exit 1; }
        rm -rf "$prefix"
        (umask 022 && micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge "$1")
        touch "$prefix/.complete"
    fi
    # shellcheck disable=SC2034 # The caller reads it.
    conda_bin=$prefix/bin
}
