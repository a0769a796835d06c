#compdef swarm
_swarm() {
	# swarm is shown only the command's name, so nothing on the line can make it act.
	local -a ask offers
	((CURRENT > 2)) && ask+=("$words[2]")
	[[ $PREFIX == -* ]] && ask+=(-)
	offers=(${(f)"$(swarm $ask --generate-bash-completion 2>/dev/null)"})
	compadd -a offers || _files
}
if [[ $funcstack[1] == _swarm ]]; then
	_swarm "$@"
else
	compdef _swarm swarm
fi
