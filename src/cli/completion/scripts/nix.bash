# Completion for Firn in Bash. The program itself lists the candidates, after a line that names their kind.
_firn_complete() {
  local line=${COMP_LINE:0:COMP_POINT} words=() after=() kind candidate
  # COMP_WORDS would be split at the ':' and '=' of flake references.
  read -a words <<<"$line"
  [[ $line == *[^\\][[:space:]] ]] && words+=("") && read -a after <<<"${COMP_LINE:COMP_POINT}"
  words=("${words[@]//[\"\']/}")
  local typed=${words[-1]}
  local kept=${typed%"${typed##*[:=]}"}

  COMPREPLY=()
  {
    read -r kind
    while IFS=$'\t' read -r candidate _; do COMPREPLY+=("${candidate#"$kept"}"); done
  } < <(NIX_GET_COMPLETIONS=$((${#words[@]} - 1)) "${words[@]}" "${after[@]}" 2>/dev/null)

  case $kind in
    filenames) compopt -o filenames ;;
    attrs) compopt -o nospace ;;
  esac 2>/dev/null
}

complete -F _firn_complete nix firn nix-build nix-channel nix-collect-garbage nix-copy-closure nix-env nix-hash nix-instantiate \
  nix-prefetch-url nix-shell nix-store
