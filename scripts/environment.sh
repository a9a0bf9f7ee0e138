# Sourced by the other scripts. `prepare EXTRAS` makes and activates a venv with this checkout installed in it.
# All that it prints goes to standard error, so that a command's --json stays one document.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

fail() {
    printf '%s\n' "$*" >&2
    exit 2
}

ros_is_sourced() {
    local prefix prefixes
    IFS=: read -ra prefixes <<<"${AMENT_PREFIX_PATH:-}"
    for prefix in "${prefixes[@]}"; do
        [[ $prefix != "$root"/.venv* && -e $prefix/share/ament_index/resource_index/packages/rclpy ]] && return 0
    done
    return 1
}

# Each ROS and Python gets a venv of its own, because messages built for one do not load in another.
choose_venv() {
    python=${PYTHON:-python3}
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null ||
        fail "Python 3.10 or newer is needed, and '$python' is not that. Install it, or set PYTHON to its path."
    local ros=${PSTN_DISPATCH_ROS:-kilted}
    venv_options=()
    if ros_is_sourced; then
        ros=sourced-${ROS_DISTRO:-ros}
        venv_options=(--system-site-packages)
    else
        # A parent process from another venv with ROS wheels would keep ours from finding their libraries.
        unset _ROS_WHEELS_BOOTSTRAP_COMPLETE
    fi
    venv=$root/.venv-$ros-$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
}

create_venv() {
    "$python" -m venv "${venv_options[@]}" "$venv" >&2 || {
        rm -rf "$venv"
        fail "Python could not make a venv. On Debian and Ubuntu: sudo apt install python3-venv python3-dev"
    }
    touch "$venv/COLCON_IGNORE"
}

install_checkout() {
    echo "Installing into $venv and building the ROS 2 messages. This takes a few minutes, once." >&2
    "$venv/bin/python" -m pip install --editable "$root[$1]" >"$venv/install.log" 2>&1 || {
        tail -n 30 "$venv/install.log" >&2
        fail "The install failed. Its whole log is $venv/install.log"
    }
    (cd "$venv" && bin/python -c 'import pstn_dispatch.msg, rclpy' 2>>install.log) ||
        fail "ROS 2 is not usable here. Install a C++ compiler and make. Unless this is Linux x86_64 with" \
            "Python 3.10 to 3.13, also install ROS 2 and source its setup.bash. See docs/install.md."
    echo "The first run also compiles the solver, which takes up to a minute. Later runs reuse it." >&2
}

prepare() {
    choose_venv
    [[ -x $venv/bin/pip ]] || create_venv
    local stamp=$venv/installed-$1 inputs
    inputs=$(cd "$root" && cat setup.py pyproject.toml CMakeLists.txt cmake/* msg/* srv/* | cksum)$root
    if [[ ! -e $stamp || $(<"$stamp") != "$inputs" ]]; then
        # What was installed for the other scripts stays valid only if it was built from the same inputs.
        grep -LsFx -- "$inputs" "$venv"/installed-* | xargs -rd "\n" rm -f || true
        install_checkout "$1"
        echo "$inputs" >"$stamp"
    fi
    export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
}
