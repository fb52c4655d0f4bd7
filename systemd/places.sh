# shellcheck shell=bash disable=SC2034
# Where an installation lives, and what both install and uninstall need before they touch it.

home=/opt/hemsd
current=$home/current
unit=/usr/local/lib/systemd/system/hemsd.service
launcher=/usr/local/bin/hemsd
settings=/etc/hemsd/hemsd.toml
credentials=/etc/credstore
logins=/etc/mosquitto/hemsd-logins
state=/var/lib/private/hemsd
group=hemsd-settings

export PATH=/usr/sbin:/usr/bin:/sbin:/bin
umask 022

fail() {
    echo "Error: $*" >&2
    exit 1
}

take_charge() {
    ((EUID == 0)) || fail "This needs root. Use: sudo $0"
    [[ -d /run/systemd/system ]] || fail "systemd is not running here. docs/install.md says how to run hemsd without it."
    exec 9>/run/hemsd-install.lock
    flock --nonblock 9 || fail "hemsd is being installed or removed by another command. Wait for that to end."
}
