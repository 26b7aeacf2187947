# Completion for PROGRAM in bash. Load it with: source <(PROGRAM completion bash)
_PROGRAM_complete() {
	local word typed=("${COMP_WORDS[@]:1:COMP_CWORD-1}") current=${COMP_WORDS[COMP_CWORD]}
	# Bash splits --flag=value into three words.
	if [[ $current == = ]]; then
		current=
	elif [[ ${COMP_WORDS[COMP_CWORD - 1]} == = ]]; then
		typed=("${typed[@]:0:${#typed[@]}-1}")
	fi
	COMPREPLY=()
	while read -r word; do
		[[ $word == -* && $current != -* ]] && continue
		[[ $word == "$current"* ]] && COMPREPLY+=("$word")
	done < <("${COMP_WORDS[0]}" __complete "${typed[@]}" 2>/dev/null)
	return 0
}
complete -o default -F _PROGRAM_complete PROGRAM
