# Takes the place of a derivation's builder script. It lets the standard environment set itself up, then writes
# the variables and functions that result, as JSON. Its arguments are the outputs: the first gets the JSON.
#
# It uses only Bash's builtins, and keeps its own names under __firn_.

__firn_outputs=("$@")
set -e --

if [[ -f ${NIX_ATTRS_SH_FILE-} ]]; then source "$NIX_ATTRS_SH_FILE"; fi
export IN_NIX_SHELL=impure dontAddDisableDepTrack=1
if [[ ${stdenv-} ]]; then source "$stdenv/setup"; fi

set +eu
trap - EXIT
IFS=$' \t\n'

# Prints a JSON string. Bytes above ASCII stay as they are, UTF-8 or not.
__firn_string() {
  local LC_ALL=C text=$1 character escape
  for character in '\' '"'; do text=${text//"$character"/"\\$character"}; done
  while [[ $text =~ [[:cntrl:]] ]]; do
    character=${BASH_REMATCH[0]}
    printf -v escape '\\u%04x' "'$character"
    text=${text//"$character"/"$escape"}
  done
  printf '"%s"' "$text"
}

# Begins an item of a list, or with a key a member of an object. The caller has a local __firn_comma.
__firn_next() {
  printf %s "$__firn_comma"
  __firn_comma=,
  if (($#)); then __firn_string "$1" && printf :; fi
}

__firn_file() {
  local contents
  IFS= read -r -d '' contents <"$1"
  __firn_string "$contents"
}

# Takes a variable's name and its attributes.
__firn_variable() {
  local __firn_comma= __firn_each
  local -n __firn_value=$1
  case $2 in
    *A*)
      printf '{"type":"associative","value":{'
      for __firn_each in "${!__firn_value[@]}"; do
        __firn_next "$__firn_each" && __firn_string "${__firn_value[$__firn_each]}"
      done
      printf '}}'
      ;;
    *a*)
      printf '{"type":"array","value":['
      for __firn_each in "${__firn_value[@]}"; do __firn_next && __firn_string "$__firn_each"; done
      printf ']}'
      ;;
    *x*) printf '{"type":"exported","value":' && __firn_string "$__firn_value" && printf '}' ;;
    *) printf '{"type":"var","value":' && __firn_string "$__firn_value" && printf '}' ;;
  esac
}

__firn_variables() {
  local __firn_comma= __firn_name __firn_flags __firn_rest
  while read -r __firn_rest __firn_flags __firn_name; do
    __firn_name=${__firn_name%%=*}
    case $__firn_name in
      __firn_* | _ | BASH | BASH_[ACELRSV]* | BASHOPTS | BASHPID | COMP_* | DIRSTACK | EPOCH*TIME | EPOCHSECONDS) ;;
      EUID | FUNCNAME | GROUPS | HISTCMD | HOSTNAME | IFS | LINENO | OLDPWD | OPTERR | OPTIND | PIPESTATUS | PPID) ;;
      PS4 | PWD | RANDOM | SECONDS | SHELLOPTS | SHLVL | SRANDOM | UID) ;;
      *)
        # Before Bash 5.2 a value's own lines show up here too, so ask about each name by itself.
        [[ $__firn_rest == declare && $__firn_name =~ ^[A-Za-z_][A-Za-z0-9_]*$ ]] || continue
        read -r __firn_rest __firn_flags __firn_rest <<<"$(declare -p "$__firn_name" 2>/dev/null)"
        [[ $__firn_flags == *[aA]* || $__firn_rest == *=* ]] || continue
        __firn_next "$__firn_name" && __firn_variable "$__firn_name" "$__firn_flags"
        ;;
    esac
  done <<<"$(declare -p)"
}

__firn_functions() {
  local __firn_comma= name body
  while read -r _ _ name; do
    [[ $name && $name != __firn_* ]] || continue
    body=$(declare -f -- "$name")
    body=${body#*$'\n'}
    # The braces stay only where a redirection follows them.
    if [[ $body == *$'\n}' ]]; then body=${body#\{} body=${body%\}}; else body+=$'\n'; fi
    __firn_next "$name" && __firn_string "$body"
  done <<<"$(declare -F)"
}

# The files of passAsFile, by the variable that names each. They are gone once the build ends.
__firn_passed_files() {
  local __firn_comma= __firn_name
  for __firn_name in ${passAsFile-}; do
    __firn_name+=Path
    [[ $__firn_name =~ ^[A-Za-z_][A-Za-z0-9_]*$ && -f ${!__firn_name} ]] || continue
    __firn_next "$__firn_name" && __firn_file "${!__firn_name}"
  done
}

for __firn_output in "${__firn_outputs[@]}"; do : >"$__firn_output"; done
{
  printf '{"variables":{' && __firn_variables
  printf '},"bashFunctions":{' && __firn_functions
  printf '},"passedFiles":{' && __firn_passed_files
  if [[ -f ${NIX_ATTRS_SH_FILE-} ]]; then
    printf '},"structuredAttrs":{".attrs.sh":' && __firn_file "$NIX_ATTRS_SH_FILE"
    printf ',".attrs.json":' && __firn_file "$NIX_ATTRS_JSON_FILE"
  fi
  printf '}}\n'
} >"${__firn_outputs[0]}"
