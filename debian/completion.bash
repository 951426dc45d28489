# shellcheck shell=bash
# Bash completion for swerve. Commands and flags come from --help, so they cannot fall behind.

_swerve()
{
	local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}
	local command=${COMP_WORDS[1]} choices=

	if ((COMP_CWORD == 1)); then
		choices="--help --version $("$1" --help | sed -n 's/^  \([a-z]*\) .*/\1/p')"
	elif [[ $word == -* ]]; then
		choices=$("$1" help "$command" 2>/dev/null | sed -n 's/^  \(--[a-z-]*\).*/\1/p')
	else
		case $before in
		show) choices="routes links coverage topology counters" ;;
		lab) choices="up down cut mend exec stream" ;;
		--igp) choices="frr-ospf frr-isis bird" ;;
		--kernel) [[ $command == run ]] || choices="static frr bird" ;;
		--repair) choices="lfa rlfa mrt tilfa lfa,rlfa lfa,mrt lfa,rlfa,mrt none" ;;
		--gadag) choices="lowpoint spf hybrid" ;;
		--backup) choices="local all no" ;;
		--mode) choices="auto forward repair-only" ;;
		--xdp) choices="auto generic off" ;;
		--tc) choices="auto clsact" ;;
		--spread) [[ $command == lab ]] || choices="auto on off" ;;
		--carrier) choices="device netlink" ;;
		--mark) choices="ethertype mpls" ;;
		--bfd-clock) choices="kernel daemon" ;;
		--colour) choices="repair blue red primary" ;;
		--repeats) choices="keep pair merge" ;;
		--header) choices="yes no" ;;
		--decimal) choices="point comma" ;;
		--family) choices="4 6" ;;
		esac
	fi
	mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _swerve swerve
