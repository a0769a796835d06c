# Completion of swarm for bash.
_swarm() {
	# swarm is shown only the command's name, so nothing on the line can make it act.
	local word=${COMP_WORDS[COMP_CWORD]} ask=()
	((COMP_CWORD > 1)) && ask+=("${COMP_WORDS[1]}")
	[[ $word == -* ]] && ask+=(-)
	COMPREPLY=($(compgen -W "$(swarm "${ask[@]}" --generate-bash-completion 2>/dev/null)" -- "$word"))
}
complete -o default -F _swarm swarm
