# A start. `attrgate policy diff` shows what enforcing it would take away.
version: 1
rules:
  - id: contact
    release: [eduPersonPrincipalName, mail, displayName, eduPersonScopedAffiliation]
