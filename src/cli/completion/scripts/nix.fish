# Completion for Firn in fish. The program itself lists the candidates, after a line that names their kind.
function __firn_complete
    set -l before (commandline --current-process --tokenize --cut-at-cursor)
    set -l typed (commandline --current-token --cut-at-cursor | string unescape)
    set -l lines (NIX_GET_COMPLETIONS=(count $before) $before "$typed" 2>/dev/null)

    if test "$lines[1]" = filenames
        __fish_complete_path "$typed"
    else if test "$lines[1]" = attrs -a (count $lines) -eq 2
        # A second candidate keeps fish from ending the attribute path with a space.
        printf '%s\n' (string trim $lines[2]){,.}
    else
        string join \n -- $lines[2..]
    end
end

for program in nix firn nix-build nix-channel nix-collect-garbage nix-copy-closure nix-env nix-hash nix-instantiate \
    nix-prefetch-url nix-shell nix-store
    complete --command $program --erase
    complete --command $program --no-files --arguments '(__firn_complete)'
end
