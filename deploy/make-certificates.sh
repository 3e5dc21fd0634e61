#!/usr/bin/env bash
# Makes a cluster's authority, once, and a certificate and key for each name.
set -euo pipefail

if [ $# -lt 1 ] || [[ $1 == -* ]]; then
  echo "usage: $0 FOLDER [NAME...]    (default names: silo client; DAYS sets their life, default 825)" >&2
  echo "HOSTS lists, between spaces, further names and addresses by which HTTPS clients reach the holder" >&2
  exit 2
fi

umask 077
mkdir -p "$1"
cd "$1"
shift
[ $# -gt 0 ] || set -- silo client
read -ra hosts <<<"localhost 127.0.0.1 ${HOSTS:-}"

new_key() { openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$1"; }

if [ ! -f ca.key ]; then
  new_key ca.key
  openssl req -new -x509 -key ca.key -subj "/CN=dmine authority" -days 3650 -out ca.pem \
    -config <(printf '[req]\ndistinguished_name=none\n[none]\n') \
    -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign
fi

for name in "$@"; do
  if [[ ! $name =~ ^[A-Za-z0-9][A-Za-z0-9._-]*$ || $name == ca ]]; then
    echo "'$name' can't be a name. Use letters, digits, dots and dashes, and not 'ca'." >&2
    exit 2
  fi

  # Only HTTPS clients check these.
  alternatives=DNS:$name
  for host in "${hosts[@]}"; do
    if [[ $host =~ ^[0-9.]+$ || $host == *:* ]]; then alternatives+=,IP:$host; else alternatives+=,DNS:$host; fi
  done

  new_key "$name.key"
  # A silo is both a server and a client of its peers.
  openssl req -new -key "$name.key" -subj "/CN=$name" |
    openssl x509 -req -CA ca.pem -CAkey ca.key -set_serial "0x$(openssl rand -hex 16)" -days "${DAYS:-825}" -out "$name.pem" \
      -extfile <(printf 'extendedKeyUsage=serverAuth,clientAuth\nkeyUsage=critical,digitalSignature\nsubjectAltName=%s\n' "$alternatives") 2>/dev/null
  chmod a+r "$name.pem" ca.pem
  echo "--tls-cert $PWD/$name.pem --tls-key $PWD/$name.key --tls-ca $PWD/ca.pem"
done
