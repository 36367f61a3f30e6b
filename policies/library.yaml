# yaml-language-server: $schema=../schemas/policy.schema.json
# For a publisher or library: proof of the licence and an identifier for this service alone, but
# nothing that names the reader.
version: 1
require:
  - attribute: [eduPersonEntitlement, eduPersonScopedAffiliation]
rules:
  - id: library-licence
    release:
      - attribute: eduPersonEntitlement
        values: ["urn:mace:dir:entitlement:common-lib-terms"]
      - attribute: eduPersonScopedAffiliation
        local: [member, library-walk-in]
  - id: library-pseudonym
    release: [pairwise-id, eduPersonTargetedID]
