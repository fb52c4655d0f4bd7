# shellcheck shell=bash
# The home that set-up.sh made, booted late one evening. Its clock skips the time in which nothing happens.
# shellcheck source=tests/system/guest/checks.sh
source /srv/guest/checks.sh

export TZ=Europe/Berlin
patience_s=900
events=/srv/washer/events
cheap_from=$(date -d 'tomorrow 00:00' +%s)
cheap_until=$(date -d 'tomorrow 04:00' +%s)

happened() { grep --quiet "^$1 " $events; }
time_of() { sed -n "s/^$1 //p" $events; }
clock() { date -d "@$(time_of "$1")" +%T; }

# within_hours HOURS COMMAND...
within_hours() {
    local deadline=$((SECONDS + $1 * 3600))
    until "${@:2}"; do
        ((SECONDS < deadline)) || wrong "gave up waiting for: ${*:2}"
        date +%T
        sleep 300
    done
}

a_wash_that_is_started_by_its_button_is_paused() {
    eventually connected
    eventually shows appliance/washer/state '.plug_reported == true'
    sleep 300
    : >$events
    touch /srv/washer/start
    eventually happened off
    holds test $(($(time_of off) - $(time_of started))) -le 180
    eventually shows appliance/washer/state '.state == "scheduled"'
    echo "measured: started at $(clock started), and paused at $(clock off)"
}

it_is_finished_in_the_cheap_hours() {
    # The night's prices are in, and the stand-in wakes so often that the clock could hardly skip.
    systemctl stop internet
    within_hours 9 happened finished
    holds test "$(cut -d' ' -f1 $events | xargs)" = 'started off on finished'
    holds test "$(time_of on)" -ge "$cheap_from"
    holds test "$(time_of finished)" -le "$cheap_until"
    echo "measured: resumed at $(clock on), and finished at $(clock finished); cheap from 00:00 to 04:00"
}

it_is_booked_with_a_saving_and_no_file_was_edited() {
    within_hours 4 shows appliance/washer/state '.state == "idle"'
    succeeds hemsd report --runs --json
    holds jq --exit-status '.runs | length == 1 and .[0].saving > 0' <<<"$output"
    echo "measured: $(jq -r '.runs[0] | "\(.energy_kwh) kWh, which saved \(.saving) EUR"' <<<"$output")"
    holds is NRestarts 0
    holds sha256sum --check /srv/settings.sum
}

use_the_installers_login
check a_wash_that_is_started_by_its_button_is_paused
check it_is_finished_in_the_cheap_hours
check it_is_booked_with_a_saving_and_no_file_was_edited
