# shellcheck shell=bash
# From a bare system to a running service, and then through reloads, faults and upgrades.
# shellcheck source=tests/system/guest/checks.sh
source /srv/guest/checks.sh

set_up_broker() {
    apt-get -qq update
    DEBIAN_FRONTEND=noninteractive apt-get -qq --no-install-recommends install mosquitto >/dev/null
    cd /etc/mosquitto
    openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost \
        -keyout tls.key -out tls.crt 2>/dev/null
    touch passwords
    mosquitto_passwd -b passwords hemsd "$password"
    mosquitto_passwd -b passwords tester tester
    { sed s/pool/heater/ $checkout/config/mosquitto/hemsd.acl && printf 'user tester\ntopic #\n'; } >hemsd.acl
    chown mosquitto: tls.key passwords hemsd.acl
    chmod 600 passwords hemsd.acl
    sed 's/^listener 1883$/& 127.0.0.1/' $checkout/config/mosquitto/hemsd.conf >conf.d/hemsd.conf
    cat >conf.d/tls.conf <<END
listener 8883 127.0.0.1
cafile $PWD/tls.crt
certfile $PWD/tls.crt
keyfile $PWD/tls.key
require_certificate true
END
    printf '127.0.0.1 localhost\n' >/etc/hosts
    systemctl restart mosquitto
    cd /
}

# next_version VERSION: a copy of the checkout, in $next.
next_version() {
    next=/srv/hemsd-$1
    cp -r $checkout "$next"
    sed -i "s/^__version__ = .*/__version__ = \"$1\"/" "$next/hemsd/__init__.py"
}

only_version_is() {
    [[ $(hemsd --version) == *" $1" && $(find /opt/hemsd/versions -mindepth 1 -maxdepth 1 | wc -l) == 1 ]]
}

the_installer_refuses_a_wrong_call() {
    fails as_nobody $checkout/systemd/install
    said 'needs root'
    fails $checkout/systemd/install --upgrade
    said 'Unknown option'
    never test -e /opt/hemsd
}

a_bare_system_gets_hemsd_and_nothing_starts() {
    never command -v python3
    # A careful administrator's umask must not hide the program from the service.
    succeeds sh -c "umask 077 && $checkout/systemd/install"
    said 'sudo hemsd init'
    never test -e $settings
    holds is ActiveState inactive
    holds is UnitFileState disabled
    succeeds as_nobody hemsd status --help
    succeeds systemd-analyze verify --recursive-errors=no hemsd.service
    fails systemctl start hemsd
    holds is ActiveState inactive
}

at_a_terminal_a_broker_that_is_there_is_left_alone() {
    local before
    before=$(find /etc/mosquitto -type f -exec sha256sum {} +)
    at_a_terminal $checkout/systemd/install
    answer 'MQTT broker' "$ctrl_d"
    command_ends 1
    said 'left as it is'
    said 'run this again'
    holds test "$(find /etc/mosquitto -type f -exec sha256sum {} +)" = "$before"
    never test -e $settings
}

the_private_file_from_hemsd_init_starts_the_service() {
    succeeds hemsd init --username hemsd --password-file <(echo "$password") --listen 1s \
        --appliance 'dishwasher power=1.8kW duration=2h'
    holds test "$(stat -c %a $settings)" = 600
    fails hemsd run --config $settings
    said 'systemctl enable --now hemsd'
    succeeds systemctl enable --now hemsd
    eventually connected
    succeeds systemctl reload hemsd
    eventually logged 'new settings are in force'
    succeeds hemsd status
    said Dishwasher
    fails as_nobody cat $settings
    fails as_nobody hemsd status
    said 'sudo hemsd status'
}

the_daemon_is_confined() {
    local pid
    pid=$(property MainPID)
    holds test "$(stat -c %u "/proc/$pid")" -ge 61184
    holds grep -E '^CapBnd:\s0+$' "/proc/$pid/status"
    holds grep -E '^Seccomp:\s2$' "/proc/$pid/status"
    holds test -f /var/lib/private/hemsd/hemsd.db
    succeeds systemd-analyze security --threshold=20 hemsd
    echo "measured: $(grep -o 'exposure level.*: [0-9.]*' <<<"$output")"
}

the_password_works_as_a_credential() {
    edit_settings '/^password/d'
    echo wrong >/etc/credstore/hemsd_mqtt__password
    systemctl restart hemsd
    eventually logged "refused the login of 'hemsd'"
    echo "$password" >/etc/credstore/hemsd_mqtt__password
    if systemctl reload hemsd; then
        echo 'measured: this systemd renews credentials for a reload'
    else
        eventually logged 'systemctl restart hemsd'
        echo 'measured: this systemd renews credentials only for a restart, and the reload said so'
        systemctl restart hemsd
    fi
    eventually connected
    succeeds hemsd status
    cp $settings /tmp/other.toml
    fails hemsd status --config /tmp/other.toml
    said 'refused the login'
    fails hemsd init --list --host 127.0.0.1 --username hemsd
    said 'refused the login'
}

the_token_works_as_a_credential() {
    echo $token >/etc/credstore/hemsd_web__token
    systemctl restart hemsd
    eventually page_answers 200 $token
    holds page_answers 401 guess
}

# A page that is open to the network is such a case, but these checks listen only on loopback.
settings_that_are_valid_only_with_a_credential_can_be_reloaded() {
    local addition=/run/systemd/system/hemsd.service.d
    mkdir $addition
    printf '[Service]\nSetCredential=hemsd_appliances__dishwasher__power:1.8kW\n' >$addition/power.conf
    systemctl daemon-reload
    edit_settings 's/^power/#power/'
    systemctl restart hemsd
    succeeds systemctl reload hemsd
    eventually logged 'new settings are in force'
    edit_settings 's/^#power/power/'
    rm -r $addition
    systemctl daemon-reload
    systemctl restart hemsd
    eventually connected
}

a_request_waits() {
    succeeds hemsd request dishwasher --earliest "$(date -d '+5 hours' +%H:00)"
    eventually shows plan '.runs[0].state == "scheduled"'
    waiting_run | tee /srv/waiting-run
}

a_reload_takes_the_edited_file_and_keeps_the_run() {
    local pid
    pid=$(property MainPID)
    forget_plan
    # shellcheck disable=SC2016  # sed's address of the last line.
    edit_settings '$a [appliances.heater]\npower = "2 kW"\nduration = "3h"\ninterruptible = true'
    printf 'when_stopped = "off"\nplug = { type = "tasmota", topic = "heater" }\n' >>$settings
    succeeds systemctl reload hemsd
    eventually shows appliance/heater/state 'has("state")'
    eventually run_is_kept
    holds is MainPID "$pid"
}

a_reload_of_bad_settings_fails_and_keeps_the_old() {
    local pid
    pid=$(property MainPID)
    edit_settings 's/^power = "2 kW"/powr = "2 kW"/'
    fails systemctl reload hemsd
    eventually logged appliances.heater.powr
    holds is MainPID "$pid"
    holds connected
    publish -t hemsd/home/appliance/heater/request -m "{\"earliest\": \"$(date -d '+12 hours' +%H:00)\"}"
    eventually shows plan 'any(.runs[]; .appliance == "heater")'
    publish -t hemsd/home/appliance/heater/command -m cancel
    eventually shows plan 'all(.runs[]; .appliance != "heater")'
}

a_start_on_bad_settings_is_tried_until_they_are_good() {
    fails systemctl restart hemsd
    eventually is NRestarts 2
    forget_plan
    edit_settings 's/^powr/power/'
    eventually run_is_kept
}

a_private_tls_key_beside_the_settings_is_read() {
    install -D -m 600 -t /etc/hemsd/tls /etc/mosquitto/tls.{crt,key}
    chmod 700 /etc/hemsd/tls
    edit_settings '/^\[mqtt\]/a ca_file = "tls/tls.crt"\ncert_file = "tls/tls.crt"\nkey_file = "tls/tls.key"'
    succeeds systemctl reload hemsd
    eventually logged 'Connected to the broker at localhost:8883'
    fails as_nobody cat /etc/hemsd/tls/tls.key
}

fed_since() { (($(property WatchdogTimestampMonotonic) > $1)); }

with_no_broker_the_watchdog_is_fed_and_the_journal_is_quiet() {
    local pid
    systemctl stop mosquitto
    systemctl restart hemsd
    pid=$(property MainPID)
    eventually logged 'Cannot reach the broker'
    eventually fed_since "$(property WatchdogTimestampMonotonic)"
    mark=$(date '+%F %T.%6N')
    eventually fed_since $(($(property WatchdogTimestampMonotonic) + 61000000))
    holds is MainPID "$pid"
    holds test -z "$(journal)"
    systemctl start mosquitto
    eventually connected
}

the_watchdog_replaces_a_hung_daemon() {
    local pid
    pid=$(property MainPID)
    kill -STOP "$pid"
    forget_plan
    eventually logged 'Watchdog timeout'
    eventually run_is_kept
    never is MainPID "$pid"
    holds logged 'hemsd/daemon/loop.py'
}

heater_was_told() { [[ $(grep -iE 'POWER1? .' /tmp/heater | tail -n 1) =~ $1 ]]; }

a_stop_sends_the_last_plug_command() {
    local listener
    mosquitto_sub -h 127.0.0.1 -u tester -P tester -v -t 'cmnd/heater/#' -t hemsd/home/status >/tmp/heater &
    listener=$!
    eventually test -s /tmp/heater
    publish -t tele/heater/LWT -m Online
    publish -t stat/heater/POWER -m OFF
    publish -t hemsd/home/appliance/heater/command -m start_now
    eventually heater_was_told 'TimedPower1 [0-9]+$'
    publish -t stat/heater/POWER -m ON
    eventually shows appliance/heater/state '.state == "running"'
    succeeds systemctl stop hemsd
    eventually heater_was_told 'POWER1 OFF$'
    holds is Result success
    holds test "$(retained status)" = offline
    kill $listener
    systemctl start hemsd
    eventually connected
    publish -t hemsd/home/appliance/heater/command -m cancel
    publish -t stat/heater/POWER -m OFF
    eventually shows plan 'all(.runs[]; .appliance != "heater")'
}

installing_again_changes_nothing() {
    local pid
    pid=$(property MainPID)
    succeeds $checkout/systemd/install
    said 'installed already'
    holds is MainPID "$pid"
}

an_upgrade_keeps_the_settings_and_the_waiting_run() {
    local before
    before=$(cat $settings)
    next_version 90.0
    forget_plan
    succeeds "$next/systemd/install"
    said 'hemsd 90.0 is running'
    holds only_version_is 90.0
    holds logged 'hemsd 90.0 started'
    eventually run_is_kept
    holds test "$(cat $settings)" = "$before"
    holds is UnitFileState enabled
}

an_upgrade_that_fails_early_leaves_the_daemon_alone() {
    local pid
    pid=$(property MainPID)
    next_version 91.0
    sed -i 's/"numpy>=[0-9.]*"/"numpy>=999"/' "$next/pyproject.toml"
    fails "$next/systemd/install"
    said 'numpy>=999'
    next_version 92.0
    echo 'raise RuntimeError("a broken planner")' >>"$next/hemsd/planning/planner.py"
    fails "$next/systemd/install"
    said 'a broken planner'
    next_version 93.0
    edit_settings 's/^power = "2 kW"/powr = "2 kW"/'
    fails "$next/systemd/install"
    said appliances.heater.powr
    edit_settings 's/^powr/power/'
    holds is MainPID "$pid"
    holds only_version_is 90.0
}

an_upgrade_that_converts_the_store_and_dies_is_undone() {
    next_version 94.0
    echo 'MIGRATIONS += ("CREATE TABLE later (x)",); SCHEMA_VERSION += 1' >>"$next/hemsd/daemon/storage/store.py"
    echo 'Daemon._turn = lambda *_: exit("a broken loop")' >>"$next/hemsd/daemon/loop.py"
    echo '# A changed unit' >>"$next/systemd/hemsd.service"
    forget_plan
    fails "$next/systemd/install"
    said 'a broken loop'
    said 'old version is running again'
    holds only_version_is 90.0
    holds cmp $checkout/systemd/hemsd.service "$(property FragmentPath)"
    holds test -f /var/lib/private/hemsd.failed-upgrade-*/hemsd.db
    eventually run_is_kept
}

an_upgrade_that_is_interrupted_is_undone() {
    local installer
    next_version 95.0
    "$next/systemd/install" &
    installer=$!
    patience_s=600 eventually logged 'hemsd 95.0 started'
    kill -HUP $installer
    never wait $installer
    holds only_version_is 90.0
    holds logged 'hemsd 90.0 started'
    never test -e /var/lib/private/hemsd.before-upgrade
    eventually run_is_kept
}

the_journal_holds_no_secret_and_ranks_its_lines() {
    output=$(journalctl --boot --unit hemsd --output export)
    said 'Connected to the broker'
    never grep -F -e "$password" -e $token <<<"$output"
    output=$(journalctl --boot --unit hemsd --priority warning --output cat)
    said 'Cannot reach the broker'
    said appliances.heater.powr
    never grep 'Connected to the broker' <<<"$output"
}

set_up_broker
check the_installer_refuses_a_wrong_call
check a_bare_system_gets_hemsd_and_nothing_starts
check at_a_terminal_a_broker_that_is_there_is_left_alone
check the_private_file_from_hemsd_init_starts_the_service
check the_daemon_is_confined
check the_password_works_as_a_credential
check the_token_works_as_a_credential
check settings_that_are_valid_only_with_a_credential_can_be_reloaded
check a_request_waits
check a_reload_takes_the_edited_file_and_keeps_the_run
check a_reload_of_bad_settings_fails_and_keeps_the_old
check a_start_on_bad_settings_is_tried_until_they_are_good
check a_private_tls_key_beside_the_settings_is_read
check a_stop_sends_the_last_plug_command
check with_no_broker_the_watchdog_is_fed_and_the_journal_is_quiet
check the_watchdog_replaces_a_hung_daemon
check installing_again_changes_nothing
check an_upgrade_keeps_the_settings_and_the_waiting_run
check an_upgrade_that_fails_early_leaves_the_daemon_alone
check an_upgrade_that_converts_the_store_and_dies_is_undone
check an_upgrade_that_is_interrupted_is_undone
check the_journal_holds_no_secret_and_ranks_its_lines
echo "measured: /opt/hemsd takes $(du -sm /opt/hemsd | cut -f1) MiB"
forget_plan
