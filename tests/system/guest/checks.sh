# shellcheck shell=bash disable=SC2034
# The vocabulary of the checks that run inside the container and the virtual machine.
set -euo pipefail

[[ -e /etc/systemd/system/checks.service ]] || {
    echo "These checks take a system apart. Run them through tests/system/prove-service." >&2
    exit 1
}

export SYSTEMD_COLORS=0
checkout=/srv/hemsd
settings=/etc/hemsd/hemsd.toml
password='s3cret #of "the" broker'
token='token-of-the-status-page'
screen=/tmp/screen
ctrl_d=$'\4'
patience_s=120
step='the set-up'
output=

report_end() {
    local status=$?
    if ((status)) && [[ -e $screen ]]; then cat $screen; fi
    echo "--- The journal of hemsd"
    journalctl --boot --unit hemsd --no-pager --no-hostname
    if ((status)); then
        echo "FAILED: $step"
    else
        echo "All checks passed."
    fi
}
trap report_end EXIT

# check FUNCTION: its name says what holds.
check() {
    step=${1//_/ }
    echo "--- $step"
    mark=$(date '+%F %T.%6N')
    "$1"
    echo "ok: $step"
}

wrong() {
    echo "FAILED: $*"
    exit 1
}

holds() { "$@" || wrong "expected: $*"; }
never() { ! "$@" || wrong "did not expect: $*"; }

eventually() {
    local deadline=$((SECONDS + patience_s))
    until "$@"; do
        ((SECONDS < deadline)) || wrong "gave up waiting for: $*"
        sleep 0.5
    done
}

# succeeds COMMAND... and fails COMMAND... keep what it printed for `said`.
succeeds() {
    local status=0
    echo "\$ $*"
    output=$("$@" 2>&1) || status=$?
    echo "$output"
    ((status == 0)) || wrong "exit status $status from: $*"
}

fails() {
    local status=0
    echo "\$ $*"
    output=$("$@" 2>&1) || status=$?
    echo "$output"
    ((status != 0)) || wrong "no failure from: $*"
}

said() { [[ $output == *"$1"* ]] || wrong "the output lacks: $1"; }
journal() { journalctl --unit hemsd --since "$mark" --output cat --no-pager; }
logged() { [[ $(journal) == *"$1"* ]]; }
property() { systemctl show --value --property "$1" hemsd; }
is() { [[ $(property "$1") == "$2" ]]; }
connected() { is ActiveState active && [[ $(property StatusText) == Connected* ]]; }
as_nobody() { setpriv --reuid nobody --regid nogroup --clear-groups "$@"; }

# at_a_terminal COMMAND
at_a_terminal() {
    rm -f /tmp/keyboard
    mkfifo /tmp/keyboard
    : >$screen
    timeout 900 script --quiet --return --flush --command "$1" /dev/null </tmp/keyboard >$screen &
    command_pid=$!
    exec 8>/tmp/keyboard
    answers=0
    seen=0
}

unread() { tail -c "+$((seen + 1))" $screen; }
asked() { [[ $(unread) == *"$1"*': ' ]]; }

# answer QUESTION ANSWER. Nothing else is typed, so one more prompt would hold the command up until it fails.
answer() {
    patience_s=600 eventually asked "$1"
    seen=$(stat -c %s $screen)
    echo "$2" >&8
    answers=$((answers + 1))
}

# command_ends STATUS
command_ends() {
    local status=0
    wait "$command_pid" || status=$?
    exec 8>&-
    output=$(<$screen)
    echo "$output"
    holds test $status = "$1"
}

page_answers() {
    /usr/bin/python3 - "$@" 2>/dev/null <<'END'
import http.client, sys

page = http.client.HTTPConnection("127.0.0.1", 8724)
page.request("GET", "/api/status", headers={"Authorization": f"Bearer {sys.argv[2]}"})
sys.exit(page.getresponse().status != int(sys.argv[1]))
END
}

login=(-u tester -P tester)
use_the_installers_login() { login=(-u homeassistant -P "$(sed -n 's/^homeassistant://p' /etc/mosquitto/hemsd-logins)"); }

publish() { mosquitto_pub -h 127.0.0.1 "${login[@]}" -q 1 "$@"; }
retained() { mosquitto_sub -h 127.0.0.1 "${login[@]}" -C 1 -W 5 -t "hemsd/home/$1" 2>/dev/null; }
# shows TOPIC FILTER: the JSON that is retained there passes the jq filter.
shows() { [[ $(retained "$1" | jq "$2") == true ]]; }

waiting_run() { retained plan | jq -c '.runs[] | select(.appliance == "dishwasher") | [.id, .state, .blocks]'; }

# The plan on the broker is erased first, so that only a daemon that still knows the run can pass.
forget_plan() { publish -t hemsd/home/plan -r -n; }
run_is_kept() { connected && [[ $(waiting_run) == "$(cat /srv/waiting-run)" ]]; }

# edit_settings SED-SCRIPT, in the way of an editor that replaces the file with a private one.
edit_settings() {
    (umask 077 && sed "$1" $settings >/tmp/edited)
    mv /tmp/edited $settings
}
