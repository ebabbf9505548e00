# Completion for Firn in zsh. The program itself lists the candidates, after a line that names their kind.
_firn_complete() {
  local -a lines candidates descriptions options
  local line
  lines=("${(@f)$(NIX_GET_COMPLETIONS=$((CURRENT - 1)) "${(@Q)words}" 2>/dev/null)}")
  for line in "${(@)lines[2,-1]}"; do
    candidates+=("${line%%$'\t'*}")
    descriptions+=("${${line%$'\t'}/$'\t'/  -- }")
  done

  case $lines[1] in
    filenames) options=(-f) ;;
    attrs) options=(-S '') ;;
    *) options=(-l -d descriptions) ;;
  esac
  compadd "${options[@]}" -a candidates
}

compdef _firn_complete nix firn nix-build nix-channel nix-collect-garbage nix-copy-closure nix-env nix-hash nix-instantiate \
  nix-prefetch-url nix-shell nix-store
