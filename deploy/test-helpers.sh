# shellcheck shell=bash
# What scripts/check-deploy, scripts/test-install and scripts/test-container share.

fail() {
  printf '%s\n' "$@" >&2
  exit 1
}

# Runs a command in the background, with its output in the file `log`.
servers=()
start() {
  local log=$1
  shift
  : >"$log"
  "$@" >>"$log" 2>&1 &
  servers+=($!)
}

stop_servers() {
  ((${#servers[@]})) || return 0
  kill "${servers[@]}" 2>/dev/null || true
  wait "${servers[@]}" || true
  servers=()
}

# Waits up to 30 seconds for a Perl pattern to appear in a file, and prints the first match.
await() {
  local log=$1 pattern=$2
  for _ in {1..300}; do
    grep --perl-regexp --only-matching --max-count 1 -- "$pattern" "$log" && return
    sleep 0.1
  done
  fail "No match for $pattern in:" "$(cat "$log")"
}

fetch() {
  curl --fail --silent --show-error --noproxy '*' --max-time 10 "$@"
}

# Prints an aggregate of metadata with an end and a signature, as a federation publishes it.
sign_feed() {
  local feed=$1 key=$2 w3=http://www.w3.org signature
  signature="<Signature xmlns='$w3/2000/09/xmldsig#'><SignedInfo>\
<CanonicalizationMethod Algorithm='$w3/2001/10/xml-exc-c14n#'/>\
<SignatureMethod Algorithm='$w3/2001/04/xmldsig-more#rsa-sha256'/><Reference URI=''><Transforms>\
<Transform Algorithm='$w3/2000/09/xmldsig#enveloped-signature'/>\
<Transform Algorithm='$w3/2001/10/xml-exc-c14n#'/></Transforms>\
<DigestMethod Algorithm='$w3/2001/04/xmlenc#sha256'/><DigestValue/></Reference></SignedInfo>\
<SignatureValue/></Signature>"
  sed -E "s|(<[a-z:]*EntitiesDescriptor[^>]*)>|\1 validUntil='$(date -u -d '7 days' +%FT%TZ)'>$signature|" "$feed" |
    xmlsec1 --sign --privkey-pem "$key" -
}

# Starts `attrgate demo`, and sets demo_url, demo_admin and demo_folder.
# shellcheck disable=SC2034 # The callers read them.
start_demo() {
  local attrgate=$1 log=$2
  start "$log" "$attrgate" demo
  demo_url=$(await "$log" 'Open \Khttp://[0-9.:]+')
  demo_admin=$(await "$log" 'dashboard is at \Khttp://[0-9.:]+')
  demo_folder=$(await "$log" 'keys are in \K.+(?= until)')
}

# Does what a browser does with the IdP's self-posting form, and prints the SP's page.
log_in_to_demo() {
  local form action response
  form=$(fetch --location "$demo_url/login?user=clean" | sed 's|&#x2f;|/|g')
  action=$(grep -Po 'action="\K[^"]+' <<<"$form")
  response=$(grep -Po 'name="SAMLResponse" value="\K[^"]+' <<<"$form")
  fetch --location --data-urlencode "SAMLResponse=$response" "$action"
}
