# Completion for PROGRAM in fish. Load it with: PROGRAM completion fish | source
function __PROGRAM_complete
    set -l typed (commandline -opc)
    set -l program $typed[1]
    set -e typed[1]
    set -l offered ($program __complete $typed 2>/dev/null)
    set -l current (commandline -ct)
    if not string match -q -- '-*' "$current"
        set offered (string match -v -- '-*' $offered)
    end
    if set -q offered[1]
        printf '%s\n' $offered
    else
        __fish_complete_path "$current"
    end
end
complete -c PROGRAM -f -a '(__PROGRAM_complete)'
