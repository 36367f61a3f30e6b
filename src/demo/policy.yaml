version: 1
rules:
  - id: identity
    release:
      - swissEduPersonUniqueID
      - eduPersonPrincipalName
      - uid
  - id: contact
    release: [displayName, givenName, mail]
  - id: roles
    release:
      - eduPersonAffiliation
      - eduPersonScopedAffiliation
      - swissEduPersonHomeOrganization
      - schacHomeOrganization
  - id: age-check
    release: [swissEduPersonDateOfBirth]
  - id: library
    release:
      - attribute: eduPersonEntitlement
        values: ["urn:mace:dir:entitlement:common-lib-terms"]
