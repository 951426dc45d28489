#!/bin/sh
# usage: service is-wanted|before-signal|after-exit|without-daemon|remove-all
# The steps of swerve's systemd units, and of its removal.
#
# systemd runs the same commands for a stop, a restart and a crash, and no dependency between units
# passes on a stop alone. So these steps ask which job is under way.
set -eu

swerve=/usr/sbin/swerve
state=/run/swerve
pins=/sys/fs/bpf/swerve
owner=/sys/class/net/swerve0/ifalias

host_is_going_down()
{
	[ "$(systemctl is-system-running)" = stopping ]
}

# Not for a restart, and not with the whole host, where to restore the ports would only take time.
is_being_stopped()
{
	systemctl list-jobs --full --no-legend swerve.service | grep -qw stop && ! host_is_going_down
}

# The settings may name another instance by now, so the data path's own word comes first.
detach()
{
	instance=$(sed -n 's/^swerve instance //p' $owner 2>/dev/null) || true
	# Both units can get here at once.
	flock "$0" "$swerve" detach --unless-keep ${instance:+--instance "$instance"}
}

# A daemon that was started by hand from this program would be left with none to clean up after it.
stop_daemon()
{
	lslocks --noheadings --raw --output PID,PATH | while read -r pid path; do
		[ "$path" = "$state/$1.lock" ] || continue
		case $(readlink "/proc/$pid/exe") in
		"$swerve" | "$swerve (deleted)")
			echo "swerve: stopping the daemon of instance '$1'" >&2
			kill "$pid"
			flock "$path" true
			;;
		esac
	done
}

remove_instance()
{
	stop_daemon "$1"
	if flock --nonblock "$state/$1.lock" true; then
		"$swerve" detach --instance "$1"
	else
		echo "swerve: instance '$1' is run by another copy of swerve, and stays" >&2
	fi
}

case ${1:-} in
is-wanted)
	# With no source chosen, as just after installing, there is nothing to start. That is an error
	# only if a data path waits for its daemon. The start reports all errors.
	[ ! -e $owner ] || exit 0
	status=0
	"$swerve" run --check 2>/dev/null || status=$?
	if [ $status = 2 ]; then
		echo "swerve: not starting until /etc/swerve/swerve.conf names a source" >&2
		exit 1
	fi
	;;
before-signal)
	if [ -n "${MAINPID:-}" ] && host_is_going_down; then
		kill -USR1 "$MAINPID"
		# systemd's own signal follows this step, and would cut the drain short.
		tail --pid="$MAINPID" --sleep-interval=0.1 --follow /dev/null
	fi
	;;
after-exit)
	# A daemon that has exited well has done what its settings and flags say.
	if [ "$SERVICE_RESULT ${EXIT_CODE:-}" != "success exited" ] && is_being_stopped; then
		# The unit's timeout is for a daemon that hangs. This ends, but each port takes its time.
		systemd-notify EXTEND_TIMEOUT_USEC=86400000000
		detach
	fi
	;;
without-daemon)
	if is_being_stopped && [ "$(systemctl show --value -p MainPID swerve.service)" = 0 ]; then
		detach
	fi
	;;
remove-all)
	status=0
	for trace in "$state"/*.changes "$state"/*.lock "$pins"/*; do
		name=${trace##*/}
		if [ -e "$trace" ]; then
			mkdir -p $state
			remove_instance "${name%.*}" || status=1
		fi
	done
	rmdir $state 2>/dev/null || true
	# A unit that has failed stays listed, and the host "degraded", even when its file has gone.
	systemctl reset-failed swerve.service swerve-cleanup.service 2>/dev/null || true
	exit $status
	;;
*)
	sed -n 's/^# usage/usage/p' "$0" >&2
	exit 2
	;;
esac
