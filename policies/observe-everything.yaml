# yaml-language-server: $schema=../schemas/policy.schema.json
# A first policy for `observe`: it reports findings, and withholds only what never passes.
version: 1
on_error: flag
overrides:
  - { id: observe-expiry, finding: entry_expired, action: flag }
rules:
  - id: everything
    release: ["*"]
