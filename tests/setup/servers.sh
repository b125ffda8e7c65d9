# shellcheck shell=bash
# Starts the servers of the tests until the script ends, and exports a URL for each. docs/testing.md
# lists them. Those that come from conda-forge are left out on a machine that has no micromamba.

# shellcheck source=tests/setup/install.sh
source tests/setup/install.sh

debian_postgres() { find /usr/lib/postgresql/*/bin -name pg_ctl -printf '%h\n' 2>/dev/null | sort -V | tail -n 1; }
PATH=$PATH:/usr/sbin
[ -n "$(debian_postgres)" ] || apt_install postgresql
command -v mariadbd >/dev/null || apt_install mariadb-server-core
# diesel links the client library.
[ -e /usr/include/postgresql/libpq-fe.h ] || apt_install libpq-dev
command -v pgbouncer >/dev/null || apt_install pgbouncer
command -v redis-server >/dev/null || apt_install redis-server

data=$(mktemp -d)
# Each is a process id, after the signal that stops it.
servers=()
left_out=()
stop_servers() {
    local server
    for server in "${servers[@]}"; do
        kill "-${server% *}" "${server#* }" 2>/dev/null || true
    done
    wait 2>/dev/null
    rm -rf "$data"
    # This comes last, so that it is not lost above the tests' output.
    [ "${#left_out[@]}" = 0 ] ||
        printf 'Left out, because micromamba is not installed: %s\n' "${left_out[@]}" >&2
}
trap stop_servers EXIT

# PostgreSQL and PgBouncer refuse to run as root.
as_user=()
if [ "$(id -u)" = 0 ]; then
    as_user=(setpriv --reuid nobody --regid nogroup --clear-groups)
    chown nobody "$data"
fi

# Sets `port` to a loopback port that is free.
choose_port() {
    port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
}

# Runs a step that prepares a server, and shows its output only if it fails.
prepare() {
    (cd / && "${as_user[@]}" "$@") >"$data/prepare.log" 2>&1 || { cat "$data/prepare.log" >&2; exit 1; }
}

# start SIGNAL READY COMMAND... starts a server, and waits until its log has a line that matches READY.
start() {
    local signal=$1 ready=$2 log=$data/$port.log
    shift 2
    (cd / && exec "${as_user[@]}" "$@") >"$log" 2>&1 &
    servers+=("$signal $!")
    for _ in $(seq 1200); do
        grep --quiet --no-messages "$ready" "$log" && return
        kill -0 $! 2>/dev/null || break
        sleep 0.1
    done
    echo "This server did not start: $*" >&2
    cat "$log" >&2
    exit 1
}

# start_postgres VARIABLE FOLDER_OF_PROGRAMS
start_postgres() {
    choose_port
    prepare "$2/initdb" --pgdata "$data/$port" --username test --auth trust --encoding UTF8 --locale C --no-sync
    # SIGINT is PostgreSQL's fast shutdown. The other servers hold nothing that is worth a clean one.
    start INT 'ready to accept connections' "$2/postgres" -D "$data/$port" -F -h 127.0.0.1 -p "$port" -k "$data"
    export "$1=postgres://test@127.0.0.1:$port/postgres"
}

# start_mysql VARIABLE PROGRAM OPTION... serves the folder "$data/$port", on MySQL or MariaDB.
start_mysql() {
    local variable=$1 program=$2
    shift 2
    echo 'CREATE DATABASE test CHARACTER SET utf8mb4;' | "${as_user[@]}" tee "$data/$port.sql" >/dev/null
    # Its SYSTEM time zone has daylight time, for a connection that asks for it.
    start KILL "port: $port" env TZ=CET-1CEST,M3.5.0,M10.5.0/3 "$program" --no-defaults \
        --datadir "$data/$port" --socket "$data/$port.sock" --bind-address 127.0.0.1 --port "$port" \
        --init-file "$data/$port.sql" --innodb-flush-log-at-trx-commit=0 "$@"
    export "$variable=mysql://root@127.0.0.1:$port/test"
}

# start_conda_mysql VARIABLE FOLDER_OF_PROGRAMS
start_conda_mysql() {
    choose_port
    prepare "$2/mysqld" --no-defaults --initialize-insecure --datadir "$data/$port"
    start_mysql "$1" "$2/mysqld" --loose-mysqlx=OFF --skip-log-bin
}

# from_conda NAME VARIABLE PACKAGE FUNCTION starts a server, unless the variable names one already.
from_conda() {
    if [ -n "${!2:-}" ]; then
        return
    elif command -v micromamba >/dev/null; then
        conda_install "$3"
        "$4" "$2" "$conda_bin"
    else
        left_out+=("$1. To use a server of your own, set $2.")
    fi
}

start_postgres TEST_POSTGRES_URL "$(debian_postgres)"

# PgBouncer stands in front of that server, and passes on the name of any database.
postgres_port=$port
choose_port
"${as_user[@]}" tee "$data/pgbouncer.ini" >/dev/null <<END
[databases]
* = host=127.0.0.1 port=$postgres_port user=test
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = $port
unix_socket_dir =
auth_type = any
pool_mode = transaction
; sqlx sends this setting when it connects.
ignore_startup_parameters = extra_float_digits
END
start KILL 'process up' pgbouncer "$data/pgbouncer.ini"
export TEST_PGBOUNCER_URL=postgres://test@127.0.0.1:$port/postgres

choose_port
prepare mkdir "$data/$port"
start_mysql TEST_MARIADB_URL mariadbd --skip-grant-tables

choose_port
start KILL 'Ready to accept connections' redis-server --bind 127.0.0.1 --port "$port" --dir "$data" --save ''
export TEST_REDIS_URL=redis://127.0.0.1:$port

from_conda 'PostgreSQL 18' TEST_POSTGRES_18_URL postgresql=18 start_postgres
from_conda 'MySQL 9' TEST_MYSQL_URL mysql-server=9 start_conda_mysql
from_conda 'MySQL 8' TEST_MYSQL_8_URL mysql-server=8 start_conda_mysql
