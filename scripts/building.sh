# Shared by the scripts that build. Sourcing it moves to the top of the checkout.
# shellcheck shell=bash

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

# One job a core, as far as memory allows: a file that includes deal.II takes up to 2 GB.
job_count() {
  local cores memory limit
  cores=$(nproc)
  memory=$(awk '/^MemAvailable:/ { print int($2 / 2e6) }' /proc/meminfo)
  limit=$(cat /sys/fs/cgroup/memory.max 2>/dev/null || true)
  if [[ $limit =~ ^[0-9]+$ ]] && ((limit / 2000000000 < memory)); then
    memory=$((limit / 2000000000))
  fi
  echo $((memory < 1 ? 1 : memory < cores ? memory : cores))
}

# configure FOLDER [CMAKE OPTION...]. A folder that exists keeps its generator.
configure() {
  local generator="Unix Makefiles"
  if command -v ninja >/dev/null; then
    generator=Ninja
  fi
  CMAKE_GENERATOR=${CMAKE_GENERATOR:-$generator} cmake --log-level=WARNING -S . -B "$@"
}

# build FOLDER [OPTION OF cmake --build...]
build() {
  cmake --build "$@" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(job_count)}"
}
