#compdef PROGRAM
# Completion for PROGRAM in zsh. Load it with: source <(PROGRAM completion zsh)
_PROGRAM() {
	local -a offered
	offered=(${(f)"$(${words[1]} __complete "${(@)words[2,CURRENT-1]}" 2>/dev/null)"})
	[[ $PREFIX == -* ]] || offered=(${offered:#-*})
	compadd -a offered || _files
}
if [[ $funcstack[1] == _PROGRAM ]]; then
	_PROGRAM "$@"
else
	compdef _PROGRAM PROGRAM
fi
