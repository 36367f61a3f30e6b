# SWITCHaai Attribute Specification 1.7.3.
profile: switchaai
extends: edugain
omit: [schacExpiryDate, schacUserStatus, userPassword]

syntaxes:
  affiliation:
    - avoids: '(?i)employee'
      code: vocabulary
      message: is barred in SWITCHaai; use staff
    - vocabulary: [faculty, student, staff, alum, member, affiliate, library-walk-in]
  swiss-mailbox: [mailbox, { longest: 256 }]
  swiss-unique-id:
    - unique-id
    - one-case
    - matches: '[^@]{6,}@.*'
      code: length
      severity: warning
      message: is short; use at least 6 characters before the @
    - { longest: 255, severity: warning }

rules:
  home_organization_scope:
    issuer: scope
    code: scope
    message: is not a scope that the IdP's metadata lists; use one of its shibmd:Scope domains
  home_organization_mismatch:
    for: '[^@]*@(.*)'
    compare: $1
    among: swissEduPersonHomeOrganization
    message: has another scope than swissEduPersonHomeOrganization; use the same domain in both

attributes:
  swissEduPersonUniqueID:
    saml_name: urn:oid:2.16.756.1.2.5.1.1.1
    reference: SWITCHaai 1.7.3 §2.1.1
    values: single
    syntax: swiss-unique-id
    rules: [scope, home_organization_mismatch]
  swissEduPersonDateOfBirth:
    saml_name: urn:oid:2.16.756.1.2.5.1.1.2
    reference: SWITCHaai 1.7.3 §2.1.2
    values: single
    syntax: date
  swissEduPersonGender:
    saml_name: urn:oid:2.16.756.1.2.5.1.1.3
    reference: SWITCHaai 1.7.3 §2.1.3
    values: single
    syntax: { vocabulary: [0, 1, 2, 9] }
  swissEduPersonHomeOrganization:
    saml_name: urn:oid:2.16.756.1.2.5.1.1.4
    reference: SWITCHaai 1.7.3 §2.1.4
    values: single
    syntax: domain
    rules: [home_organization_scope]
  swissEduPersonHomeOrganizationType:
    saml_name: urn:oid:2.16.756.1.2.5.1.1.5
    reference: SWITCHaai 1.7.3 §2.1.5
    values: single
    syntax:
      vocabulary: [university, uas, hospital, library, tertiaryb, uppersecondary, vho, others]
  swissEduID:
    saml_name: urn:oid:2.16.756.1.2.5.1.1.13
    reference: SWITCHaai 1.7.3 §2.2.1
    values: single
    syntax:
      - matches: '[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}'
        message: is not a version 4 UUID; write it in lower case, with its four hyphens
      - avoids: '0000.*'
        code: test_value
        severity: warning
        message: is in the range kept for tests; use the person's real identifier
  uidNumber:
    saml_name: urn:oid:1.3.6.1.1.1.1.0
    reference: SWITCHaai 1.7.3 §2.6.15
    values: single
    syntax:
      matches: '0|-?[1-9][0-9]*'
      message: is not an integer; write digits only, with no leading zero
    release: home-only

  eduPersonPrincipalName:
    deprecated: SWITCHaai advises against the attribute; use swissEduPersonUniqueID or subject-id
  eduPersonScopedAffiliation: { rules: [scope, home_organization_mismatch] }
  eduPersonUniqueId: { syntax: [unique-id, one-case] }
  givenName: { values: single }
  mail: { values: one-advised, syntax: swiss-mailbox }
  sn: { values: single }
  uid: { values: single }
