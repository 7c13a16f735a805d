# Sourced by the checks that need a running service.
# start_service PROGRAM [FLAG...] sets $url and $scratch, and stops the service when the script ends.
start_service() {
  scratch=$(mktemp -d)
  "$@" --listen 127.0.0.1:0 --data-dir "$scratch/data" 2>"$scratch/log" &
  service=$!
  trap 'kill "$service"; wait "$service"; rm -rf "$scratch"' EXIT
  for _ in $(seq 100); do
    url=$(grep -om1 'http://127.0.0.1:[0-9]*' "$scratch/log") && return
    sleep 0.1
  done
  cat "$scratch/log"
  return 1
}

# new_session SETTINGS prints the id of a new session.
new_session() { curl -sSf "$url/v1/sessions" -d "$1" | cut -d'"' -f4; }
