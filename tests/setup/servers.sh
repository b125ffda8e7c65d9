# shellcheck shell=bash
# Starts PostgreSQL, MariaDB and Redis until the script ends, and exports a URL for each.

postgres_bin() { find /usr/lib/postgresql/*/bin -name pg_ctl -printf '%h\n' 2>/dev/null | sort -V | tail -n 1; }
PATH=$PATH:/usr/sbin
[ -n "$(postgres_bin)" ] || apt_install postgresql
{ command -v mariadbd && command -v mariadb; } >/dev/null || apt_install mariadb-server-core mariadb-client-core
# diesel links the client library.
[ -e /usr/include/postgresql/libpq-fe.h ] || apt_install libpq-dev
command -v redis-server >/dev/null || apt_install redis-server

data=$(mktemp -d)
servers=()
stop_servers() {
    # SIGINT is PostgreSQL's fast shutdown. The others hold nothing worth a clean one.
    kill -INT "${servers[0]}" 2>/dev/null || true
    kill -KILL "${servers[@]:1}" 2>/dev/null || true
    wait 2>/dev/null
    rm -rf "$data"
}
trap stop_servers EXIT

# PostgreSQL refuses to run as root.
as_user=()
if [ "$(id -u)" = 0 ]; then
    as_user=(setpriv --reuid nobody --regid nogroup --clear-groups)
    chown nobody "$data"
fi

read -r postgres_port mariadb_port redis_port < <(python3 -c '
import socket
held = [socket.create_server(("127.0.0.1", 0)) for _ in range(3)]
print(*(each.getsockname()[1] for each in held))')

# Waits until a command succeeds. If it never does, shows the server's log.
await() {
    local log=$1
    shift
    for _ in $(seq 600); do
        "$@" >/dev/null 2>&1 && return
        sleep 0.1
    done
    cat "$log" >&2
    exit 1
}

(cd / && "${as_user[@]}" "$(postgres_bin)/initdb" --pgdata "$data/postgres" --username test \
    --auth trust --encoding UTF8 --locale C --no-sync >/dev/null)
"${as_user[@]}" "$(postgres_bin)/postgres" -D "$data/postgres" -F -h 127.0.0.1 -p "$postgres_port" \
    -k "$data" >"$data/postgres.log" 2>&1 &
servers+=($!)

"${as_user[@]}" mkdir "$data/mariadb"
# Its SYSTEM time zone has daylight time, for a connection that asks for it.
TZ=CET-1CEST,M3.5.0,M10.5.0/3 "${as_user[@]}" mariadbd --no-defaults --datadir "$data/mariadb" --socket "$data/mariadb.sock" \
    --bind-address 127.0.0.1 --port "$mariadb_port" --skip-grant-tables \
    --innodb-flush-log-at-trx-commit=0 >"$data/mariadb.log" 2>&1 &
servers+=($!)

redis-server --bind 127.0.0.1 --port "$redis_port" --dir "$data" --save '' >"$data/redis.log" 2>&1 &
servers+=($!)

await "$data/postgres.log" "$(postgres_bin)/pg_isready" --host 127.0.0.1 --port "$postgres_port"
await "$data/mariadb.log" mariadb --no-defaults --socket "$data/mariadb.sock" \
    --execute 'CREATE DATABASE test CHARACTER SET utf8mb4'
await "$data/redis.log" redis-cli -h 127.0.0.1 -p "$redis_port" ping

export TEST_POSTGRES_URL=postgres://test@127.0.0.1:$postgres_port/postgres
export TEST_MARIADB_URL=mysql://root@127.0.0.1:$mariadb_port/test
export TEST_REDIS_URL=redis://127.0.0.1:$redis_port
