# shellcheck shell=bash
# After a reboot: removal, and installing over what a removal leaves.
# shellcheck source=tests/system/guest/checks.sh
source /srv/guest/checks.sh

leftovers() { find /etc /opt /usr/local /var/lib -path /etc/mosquitto -prune -o -name '*hemsd*' -print; }

hemsd_stopped_before_the_broker_did() {
    output=$(journalctl --boot -1 --identifier systemd --output cat | grep -E '^Stopp(ed hemsd|ing mosquitto)' | tail -n 2)
    holds test "$(cut -d. -f1 <<<"$output" | xargs)" = 'Stopped hemsd Stopping mosquitto'
}

it_starts_at_boot_with_the_waiting_run() {
    eventually run_is_kept
}

removal_keeps_the_settings_and_the_state() {
    fails /opt/hemsd/current/systemd/uninstall --prune
    holds connected
    succeeds /opt/hemsd/current/systemd/uninstall
    said /var/lib/private/hemsd
    holds is LoadState not-found
    holds test "$(retained status)" = offline
    never grep -E '^/(opt|usr|etc/systemd)' <<<"$(leftovers)"
    succeeds $checkout/systemd/uninstall
}

# As on a 32-bit Raspberry Pi.
with_no_numpy_wheel_a_new_installation_carries_on_with_debians() {
    mv /srv/wheels/numpy-* /tmp
    forget_plan
    succeeds $checkout/systemd/install
    said 'is running'
    holds grep -q /usr/lib/python3/dist-packages/numpy "/proc/$(property MainPID)/maps"
    holds is UnitFileState enabled
    eventually run_is_kept
    mv /tmp/numpy-* /srv/wheels
}

an_upgrade_does_not_start_a_stopped_daemon() {
    local before
    before=$(readlink /opt/hemsd/current)
    systemctl stop hemsd
    succeeds $checkout/systemd/install --rebuild
    never test "$(readlink /opt/hemsd/current)" = "$before"
    holds is ActiveState inactive
}

a_purge_leaves_nothing_but_other_programs_credentials() {
    systemctl start hemsd
    echo secret >/etc/credstore/other
    succeeds $checkout/systemd/uninstall --purge
    holds test -z "$(leftovers)"
    never getent group hemsd-settings
    holds test -s /etc/credstore/other
}

an_example_file_is_not_started() {
    install -D $checkout/config/minimal.toml $settings
    succeeds $checkout/systemd/install
    said 'one of the examples'
    holds is ActiveState inactive
    holds is UnitFileState disabled
}

debians_own_mosquitto_is_opened_only_by_a_yes_and_a_set_up_can_be_taken_up_again() {
    local logins=/etc/mosquitto/hemsd-logins before
    rm $settings /etc/mosquitto/{passwords,hemsd.acl,conf.d/*.conf}
    systemctl restart mosquitto
    at_a_terminal $checkout/systemd/install
    answer 'Open it to your network' ''
    answer 'MQTT broker' "$ctrl_d"
    command_ends 1
    never test -e $logins
    at_a_terminal $checkout/systemd/install
    answer 'Open it to your network' yes
    answer 'Which country' "$ctrl_d"
    command_ends 1
    before=$(sed -n 's/^devices://p' $logins)
    at_a_terminal $checkout/systemd/install
    answer 'Which country' "$ctrl_d"
    command_ends 1
    said "MqttPassword $before"
}

check hemsd_stopped_before_the_broker_did
check it_starts_at_boot_with_the_waiting_run
check removal_keeps_the_settings_and_the_state
check with_no_numpy_wheel_a_new_installation_carries_on_with_debians
check an_upgrade_does_not_start_a_stopped_daemon
check a_purge_leaves_nothing_but_other_programs_credentials
check an_example_file_is_not_started
check debians_own_mosquitto_is_opened_only_by_a_yes_and_a_set_up_can_be_taken_up_again
