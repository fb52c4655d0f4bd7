# shellcheck shell=bash
# A new user at a terminal: one command on a bare system, and its questions. wash.sh goes on from here.
# shellcheck source=tests/system/guest/checks.sh
source /srv/guest/checks.sh

export HEMSD_PRICES__SERVICE_URL=https://prices.test

# stand_in NAME ARGUMENT...: guest/NAME.py as a service. It needs the Python that the installer brings.
stand_in() {
    cat >"/etc/systemd/system/$1.service" <<END
[Unit]
After=mosquitto.service
Before=hemsd.service
[Service]
ExecStart=/opt/hemsd/current/bin/python /srv/guest/$1.py ${*:2}
Restart=always
[Install]
WantedBy=multi-user.target
END
    systemctl --quiet enable --now "$1"
}

lay_out_the_world() {
    echo 'nameserver 127.0.0.1' >/etc/resolv.conf
    printf '127.0.0.1 localhost\n' >/etc/hosts
    mkdir -p /usr/local/share/ca-certificates /etc/systemd/system.conf.d /srv/washer /srv/dishwasher
    openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=prices.test -addext subjectAltName=DNS:prices.test \
        -keyout /srv/prices.key -out /srv/prices.crt 2>/dev/null
    cp /srv/prices.crt /usr/local/share/ca-certificates/
    printf '[Manager]\nDefaultEnvironment=HEMSD_PRICES__SERVICE_URL=%s\n' $HEMSD_PRICES__SERVICE_URL \
        >/etc/systemd/system.conf.d/prices.conf
    systemctl daemon-reexec
}

pasted_line() { grep --only-matching 'Backlog[[:print:]]*' $screen; }

one_command_and_ten_answers_start_the_service() {
    never command -v python3
    never command -v mosquitto
    at_a_terminal $checkout/systemd/install
    answer 'Set one up here?' ''
    eventually pasted_line
    stand_in internet
    answer 'Which country' Germany
    answer 'electricity tariff' ''
    answer 'VAT' ''
    answer 'Fees' 15
    answer 'Does your supplier show the same?' ''
    eventually grep --quiet 'Waiting for a plug' $screen
    pasted_line | tee /srv/dishwasher/console >/srv/washer/console
    stand_in laundry /srv/washer tasmota_3F09B2
    answer 'What is on the plug' 1
    answer 'after a power cut' ''
    answer 'dry run' ''
    answer 'phones' ''
    command_ends 0
    echo "measured: $answers answers"
    holds test "$answers" -le 10
    said 'is running'
    holds is UnitFileState enabled
    eventually connected
    sha256sum $settings >/srv/settings.sum
}

the_address_for_a_phone_opens_the_page() {
    local address
    address=$(grep --only-matching 'http://.*#token=[[:graph:]]*' $screen)
    echo "$address" >/srv/address
    eventually page_answers 200 "${address#*token=}"
    holds page_answers 401 guess
}

the_sandboxed_daemon_looks_the_service_up_and_fetches_over_https() {
    eventually shows state '.price != null and (.problems | length) == 0'
}

only_the_logins_open_the_broker() {
    fails mosquitto_pub -t test -m test
    said 'not authorised'
    fails as_nobody cat /etc/mosquitto/hemsd-logins
    fails as_nobody cat $settings
}

running_it_again_asks_nothing_and_changes_nothing() {
    local before pid
    before=$(find /etc/hemsd /etc/mosquitto -type f -exec sha256sum {} +)
    pid=$(property MainPID)
    at_a_terminal $checkout/systemd/install
    command_ends 0
    said "$(</srv/address)"
    holds test "$(find /etc/hemsd /etc/mosquitto -type f -exec sha256sum {} +)" = "$before"
    holds is MainPID "$pid"
}

an_added_appliance_reaches_the_running_service() {
    local before pid plug
    before=$(stat -c '%U %G %a' $settings)
    pid=$(property MainPID)
    cp -p $settings /srv/settings
    /opt/hemsd/current/bin/python /srv/guest/laundry.py /srv/dishwasher kitchen &
    plug=$!
    at_a_terminal 'hemsd init --add'
    answer 'What is on the plug "kitchen"' dishwasher
    answer 'after a power cut' ''
    command_ends 0
    eventually shows appliance/dishwasher/state 'has("state")'
    holds is MainPID "$pid"
    holds test "$(stat -c '%U %G %a' $settings)" = "$before"
    kill $plug
    # The wash is to run on the settings that the ten answers made.
    cp -p /srv/settings $settings
}

lay_out_the_world
check one_command_and_ten_answers_start_the_service
use_the_installers_login
check the_address_for_a_phone_opens_the_page
check the_sandboxed_daemon_looks_the_service_up_and_fetches_over_https
check only_the_logins_open_the_broker
check running_it_again_asks_nothing_and_changes_nothing
check an_added_appliance_reaches_the_running_service
