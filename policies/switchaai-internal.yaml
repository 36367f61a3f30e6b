# yaml-language-server: $schema=../schemas/policy.schema.json
# For a university's own SWITCHaai service. Its own people also bring their local identifiers and
# place of work; visitors are treated as at an external service.
version: 1
include: ["builtin:switchaai-external"]
rules:
  - id: switchaai-own-people
    when: { external: false }
    release:
      - uid
      - uidNumber
      - employeeNumber
      - swissEduPersonMatriculationNumber
      - eduPersonEntitlement
      - isMemberOf
      - ou
      - eduPersonOrgUnitDN
      - telephoneNumber
      - preferredLanguage
  - id: switchaai-own-people-on-request
    when: { external: false }
    release:
      - attribute: [swissEduPersonDateOfBirth, swissEduPersonGender, swissEduPersonCardUID, swissEduID,
                    mobile, postalAddress]
        requested: required
