#!/bin/sh
# usage: make-certificates.sh FOLDER NAME...
#
# Makes broker.pem and broker.key for the names or addresses by which nodes reach the broker,
# signed by the folder's ca.pem and ca.key, which are made if they are not there.
set -eu
umask 077
folder=${1:?usage: make-certificates.sh FOLDER NAME...}
shift
: "${1:?name the broker as the nodes will, such as gateway.example}"
days=10950 # a node cannot be given another authority without a lift truck

names=
for name; do
    case $name in
    '' | *[!A-Za-z0-9.:-]*)
        echo "$name: is not a host name or an address" >&2
        exit 2
        ;;
    *:*) names=$names,IP:$name ;;
    *[!0-9.]*) ;;
    *) names=$names,IP:$name ;;
    esac
    names=$names,DNS:$name # an older Mbed TLS looks only here, even for an address
done

certify() {
    file=$1
    shift
    openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$file.key.new"
    openssl req -config /dev/null -x509 -sha256 -days $days -key "$file.key.new" \
        -addext subjectKeyIdentifier=hash -out "$file.pem.new" "$@"
    chmod 644 "$file.pem.new"
    mv "$file.key.new" "$file.key"
    mv "$file.pem.new" "$file.pem"
}

mkdir -p "$folder"
cd "$folder"
if [ ! -e ca.pem ] && [ ! -e ca.key ]; then
    certify ca -subj "/CN=lumenwatch authority $(openssl rand -hex 4)" \
        -addext basicConstraints=critical,CA:TRUE,pathlen:0 -addext keyUsage=critical,keyCertSign
fi
certify broker -subj "/CN=lumenwatch broker" -CA ca.pem -CAkey ca.key \
    -addext "subjectAltName=${names#,}" -addext authorityKeyIdentifier=keyid \
    -addext basicConstraints=CA:FALSE -addext keyUsage=critical,digitalSignature \
    -addext extendedKeyUsage=serverAuth
echo "In $folder: broker.pem and broker.key for Mosquitto, ca.pem for nodes. Keep ca.key offline."
