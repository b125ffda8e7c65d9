# shellcheck shell=bash
# Installs a browser, and the pinned Python and npm tools under TEST_TOOLS.

# shellcheck source=tests/setup/install.sh
source tests/setup/install.sh

command -v chromium >/dev/null || apt_install chromium

if ! cmp -s tests/clients/requirements.txt "$TEST_TOOLS/requirements.txt"; then
    python3 -c 'import ensurepip' 2>/dev/null || apt_install python3 python3-venv
    python3 -m venv --clear "$TEST_TOOLS/python"
    "$TEST_TOOLS/python/bin/pip" install --quiet --requirement tests/clients/requirements.txt
    cp tests/clients/requirements.txt "$TEST_TOOLS/"
fi

for folder in . generator; do
    manifest=tests/clients/$folder/package.json
    if ! cmp -s "$manifest" "$TEST_TOOLS/$folder/installed.json"; then
        command -v npm >/dev/null || apt_install nodejs npm
        install -D -m 644 "$manifest" "$TEST_TOOLS/$folder/package.json"
        npm install --prefix "$TEST_TOOLS/$folder" --no-audit --no-fund --loglevel error
        cp "$manifest" "$TEST_TOOLS/$folder/installed.json"
    fi
done
