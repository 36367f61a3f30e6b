# yaml-language-server: $schema=../schemas/policy.schema.json
# For a SWITCHaai service outside the user's organization: the core attributes, and others only if
# its metadata requires them.
version: 1
rules:
  - id: switchaai-core
    release:
      - swissEduPersonUniqueID
      - eduPersonTargetedID
      - givenName
      - sn
      - displayName
      - mail
      - swissEduPersonHomeOrganization
      - swissEduPersonHomeOrganizationType
      - eduPersonAffiliation
      - eduPersonScopedAffiliation
  - id: switchaai-identifiers
    bundle: subject-id-req
  - id: switchaai-on-request
    release:
      - attribute: [eduPersonEntitlement, eduPersonAssurance, preferredLanguage, isMemberOf,
                    swissEduPersonStudyBranch1, swissEduPersonStudyBranch2, swissEduPersonStudyBranch3,
                    swissEduPersonStudyLevel, swissEduPersonStaffCategory,
                    swissEduPersonMinimumAgeCategory]
        requested: required
