# shellcheck shell=bash disable=SC2034,SC2154
# The part of systemd/install that sets up mosquitto. It adds files of its own, and changes none that was there.

mosquitto=/etc/mosquitto
broker_port=1883

# agrees QUESTION DEFAULT
agrees() {
    local answer
    while read -r -p "$1 [$2]: " answer; do
        case ${answer:-$2} in
        [Yy] | [Yy][Ee][Ss]) return 0 ;;
        [Nn] | [Nn][Oo]) return 1 ;;
        *) echo "  Answer yes or no." ;;
        esac
    done
    fail "The question got no answer."
}

port_is_taken() {
    grep --quiet --no-messages -E ":$(printf %04X $broker_port) 0+:0000 0A" /proc/net/tcp /proc/net/tcp6
}

# Someone has changed Debian's files or added to them, or has built a mosquitto of their own.
mosquitto_is_configured() {
    compgen -G "$mosquitto/conf.d/*.conf" >/dev/null || [[ -e $mosquitto/passwords || -e $mosquitto/hemsd.acl ]] ||
        if is_installed mosquitto; then
            [[ $(dpkg --verify mosquitto) == *" $mosquitto/"* ]]
        else
            [[ -e $mosquitto/mosquitto.conf ]] || command -v mosquitto >/dev/null
        fi
}

# Letters and digits only, and none that look alike: it is typed into a plug.
new_password() {
    head -c 2048 /dev/urandom | LC_ALL=C tr -dc a-km-np-z2-9 | cut -c -16
}

remove_broker_files() {
    rm -f "$logins" $mosquitto/{passwords,hemsd.acl,conf.d/hemsd.conf}
    systemctl restart mosquitto.service
}

set_up_broker() {
    local user
    need_packages mosquitto mosquitto-clients
    stage=broker
    for user in hemsd devices homeassistant; do
        echo "$user:$(new_password)"
    done | install -m 600 /dev/stdin "$logins"
    # Hashed in place, since any user can read a password on a command line.
    install -m 600 "$logins" $mosquitto/passwords
    quietly mosquitto_passwd -U $mosquitto/passwords
    install -m 600 "$checkout/config/mosquitto/any-plug.acl" $mosquitto/hemsd.acl
    chown mosquitto: $mosquitto/{passwords,hemsd.acl}
    install -m 644 "$checkout/config/mosquitto/hemsd.conf" $mosquitto/conf.d/hemsd.conf
    systemctl --quiet enable mosquitto.service
    systemctl restart mosquitto.service || fail "mosquitto did not start with the logins. See journalctl -u mosquitto"
    stage=
    echo "mosquitto is running. Its logins are in $logins."
}

offer_broker() {
    [[ ! -e "$logins" ]] || return 0
    echo
    echo "Plugs talk to hemsd through a program called an MQTT broker."
    if mosquitto_is_configured || { port_is_taken && ! is_installed mosquitto; }; then
        echo "This machine has one already, and it is left as it is."
    elif is_installed mosquitto; then
        echo "mosquitto is here, but as Debian ships it, no plug can reach it."
        if agrees "Open it to your network, with logins? Programs that use it now will then need one too." no; then
            set_up_broker
        fi
    elif agrees "Set one up here? Say no if you have one elsewhere, as in Home Assistant." yes; then
        set_up_broker
    fi
}
