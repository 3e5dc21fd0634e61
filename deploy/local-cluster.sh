#!/usr/bin/env bash
# Starts or stops Valkey and some silos on this machine, on loopback only.
set -euo pipefail

usage() {
  cat >&2 <<TEXT
usage: $0 start [SILOS] [more flags for dmine-silo]    (default: 3 silos)
       $0 stop
DMINE_CLUSTER_DIR   holds the store, the logs and the process ids (default: ./dmine-cluster)
DMINE_CLUSTER_PORT  Valkey's port; each silo takes three of the ports after it (default: 16379)
DMINE_SILO          the silo program (default: dmine-silo on the PATH)
TEXT
  exit 2
}

folder=${DMINE_CLUSTER_DIR:-dmine-cluster}
port=${DMINE_CLUSTER_PORT:-16379}
address=redis://127.0.0.1:$port

# A process id is kept with its start time, so that a stale file never names a stranger.
started_at() { ps -o stat=,lstart= -p "$1" 2>/dev/null | awk '$1 !~ /^Z/ { $1 = ""; print }'; }

is_running() {
  [ -f "$folder/$1.pid" ] || return 1
  local now
  now=$(started_at "$(head -n 1 "$folder/$1.pid")")
  [ -n "$now" ] && [ "$now" = "$(tail -n 1 "$folder/$1.pid")" ]
}

launch() {
  local name=$1
  shift
  nohup "$@" >"$folder/$name.log" 2>&1 </dev/null &
  printf '%s\n%s\n' $! "$(started_at $!)" >"$folder/$name.pid"
}

await() {
  until grep -qs "$2" "$folder/$1.log"; do
    if ! is_running "$1"; then
      echo "$1 did not start:" >&2
      tail -n 5 "$folder/$1.log" >&2
      stop
      exit 1
    fi
    sleep 0.2
  done
}

halt() {
  local name
  for name in "$@"; do
    if is_running "$name"; then kill "$(head -n 1 "$folder/$name.pid")"; fi
  done
  for name in "$@"; do
    while is_running "$name"; do sleep 0.2; done
    rm -f "$folder/$name.pid"
  done
}

stop() {
  local file silos=()
  for file in "$folder"/silo-*.pid; do silos+=("$(basename "$file" .pid)"); done
  # The silos need the membership table to leave cleanly.
  halt "${silos[@]}"
  halt valkey
}

start() {
  local count=3 server silo=${DMINE_SILO:-dmine-silo} number
  if [[ ${1:-} =~ ^[1-9][0-9]*$ ]]; then count=$1 && shift; fi
  server=$(command -v valkey-server || command -v redis-server) ||
    { echo "Install valkey-server (conda-forge) or redis-server (Debian)." >&2 && exit 1; }
  command -v "$silo" >/dev/null ||
    { echo "There is no $silo. Run 'dotnet publish Silo -c Release -o DIR' and set DMINE_SILO=DIR/dmine-silo." >&2 && exit 1; }
  if is_running valkey; then echo "A cluster runs from $folder already. Stop it first." >&2 && exit 1; fi

  mkdir -p "$folder"
  rm -f "$folder"/*.log
  launch valkey "$server" --bind 127.0.0.1 --port "$port" --save '' --appendonly no --dir "$folder"
  await valkey 'Ready to accept'
  for ((number = 1; number <= count; number++)); do
    launch "silo-$number" "$silo" --store "$folder/store" --membership "$address" \
      --peer-port $((port + 3 * number - 2)) --gateway-port $((port + 3 * number - 1)) --http-port $((port + 3 * number)) "$@"
  done
  for ((number = 1; number <= count; number++)); do await "silo-$number" '^ready'; done
  echo "export DMINE_CONNECT=$address"
}

case ${1:-} in
  start) shift && start "$@" ;;
  stop) stop ;;
  *) usage ;;
esac
