# What federations have in common: eduPerson, SCHAC and the SAML subject identifiers.
# No one document defines this set, so its references go to the two that restate it.
profile: edugain

syntaxes:
  affiliation:
    - vocabulary: [faculty, student, staff, alum, member, affiliate, employee, library-walk-in]
  scoped:
    - matches: '[^@]+@[^@]+'
      message: is not scoped; write it as value@scope, with exactly one @
  scoped-affiliation:
    - scoped
    - { part: '([^@]*)@.*', syntax: affiliation }
  unique-id:
    - scoped
    - matches: '[A-Za-z0-9]{1,64}@.*'
      message: needs 1 to 64 ASCII letters or digits before the @
    - { part: '[^@]*@(.*)', syntax: { longest: 256 } }
  one-case:
    - avoids: '[^@]*([a-z][^@]*[A-Z]|[A-Z][^@]*[a-z])[^@]*@.*'
      code: letter_case
      severity: warning
      message: mixes upper and lower case before the @; use one, since it is compared without case
  subject-id:
    - scoped
    - matches: '[A-Za-z0-9][A-Za-z0-9=-]{0,126}@.*'
      message: needs 1 to 127 ASCII letters, digits, = or - before the @, starting with a letter or digit
    - matches: '.*@[A-Za-z0-9][A-Za-z0-9.-]{0,126}'
      message: needs 1 to 127 ASCII letters, digits, . or - after the @, starting with a letter or digit
    - one-case
    - avoids: '.*@.*[A-Z].*'
      code: letter_case
      severity: warning
      message: has upper case in its scope; write the scope in lower case
  # The text of a NameID, or the triple idp!sp!id.
  targeted-id:
    - part: '(?:[^!]*![^!]*!)?(.*)'
      syntax: [text, { longest: 256 }]
    - part: '([^!]*)![^!]*!.*'
      syntax: entity-id
    - part: '[^!]*!([^!]*)!.*'
      syntax: entity-id
  entity-id:
    - longest: 1024
      message: names a party by more than 1024 characters; use its entity ID

rules:
  scope:
    for: '[^@]*@(.*)'
    compare: $1
    issuer: scope
    message: has a scope that the IdP's metadata does not list; use one of its shibmd:Scope domains
  domain_in_scope:
    issuer: scope
    code: scope
    severity: warning
    message: is not a scope that the IdP's metadata lists; publish it as a shibmd:Scope
  qualifier:
    issuer: qualifiers
    message: is qualified for another IdP or SP; qualify it with the entity IDs of this login
  missing_member:
    for: '(?i)faculty|staff|student|employee'
    compare: member
    needs: eduPersonAffiliation
    message: faculty, staff, students and employees are also members; add the value member

attributes:
  eduPersonAffiliation:
    saml_name: urn:oid:1.3.6.1.4.1.5923.1.1.1.1
    reference: SWITCHaai 1.7.3 §2.4.1
    syntax: affiliation
    rules: [missing_member]
  eduPersonEntitlement:
    saml_name: urn:oid:1.3.6.1.4.1.5923.1.1.1.7
    aliases: [swissEduPersonEntitlement]
    reference: SWITCHaai 1.7.3 §2.4.2
    syntax: uri
  eduPersonPrincipalName:
    saml_name: urn:oid:1.3.6.1.4.1.5923.1.1.1.6
    reference: SWITCHaai 1.7.3 §2.4.8
    values: single
    syntax: scoped
    rules: [scope]
  eduPersonScopedAffiliation:
    saml_name: urn:oid:1.3.6.1.4.1.5923.1.1.1.9
    reference: SWITCHaai 1.7.3 §2.4.9
    syntax: scoped-affiliation
    rules: [scope]
  eduPersonTargetedID:
    saml_name: urn:oid:1.3.6.1.4.1.5923.1.1.1.10
    reference: SWITCHaai 1.7.3 §2.4.10
    name_id: true
    syntax: targeted-id
    rules: [qualifier]
    deprecated: the attribute is deprecated; move to pairwise-id
  eduPersonUniqueId:
    saml_name: urn:oid:1.3.6.1.4.1.5923.1.1.1.13
    reference: SWITCHaai 1.7.3 §2.4.12
    values: single
    syntax: unique-id
    rules: [scope]
  schacHomeOrganization:
    saml_name: urn:oid:1.3.6.1.4.1.25178.1.2.9
    reference: SWITCHaai 1.7.3 §2.5.1
    values: single
    syntax: domain
    rules: [domain_in_scope]
  schacExpiryDate:
    saml_name: urn:oid:1.3.6.1.4.1.25178.1.2.17
    reference: "funetEduPerson 2.3: schacExpiryDate"
    values: single
    syntax: utc-time
  schacUserStatus:
    saml_name: urn:oid:1.3.6.1.4.1.25178.1.2.19
    reference: "funetEduPerson 2.3: schacUserStatus"
    syntax:
      - matches: '(?i)urn:schac:userStatus:([a-z]{2}|int):[^:]+:.+'
        message: is not a user status; write urn:schac:userStatus:<country or int>:<domain>:<status>
  cn:
    saml_name: urn:oid:2.5.4.3
    aliases: [commonName]
    reference: SWITCHaai 1.7.3 §2.6.1
    syntax: text
  displayName:
    saml_name: urn:oid:2.16.840.1.113730.3.1.241
    reference: SWITCHaai 1.7.3 §2.6.2
    values: single
    syntax: text
  employeeNumber:
    saml_name: urn:oid:2.16.840.1.113730.3.1.3
    reference: SWITCHaai 1.7.3 §2.6.3
    values: single
    syntax: text
    release: home-only
  givenName:
    saml_name: urn:oid:2.5.4.42
    reference: SWITCHaai 1.7.3 §2.6.4
    syntax: text
  mail:
    saml_name: urn:oid:0.9.2342.19200300.100.1.3
    aliases: [rfc822Mailbox]
    reference: SWITCHaai 1.7.3 §2.6.7
    syntax: mailbox
  sn:
    saml_name: urn:oid:2.5.4.4
    aliases: [surname]
    reference: SWITCHaai 1.7.3 §2.6.12
    syntax: text
  uid:
    saml_name: urn:oid:0.9.2342.19200300.100.1.1
    aliases: [userid]
    reference: SWITCHaai 1.7.3 §2.6.14
    syntax: text
    release: home-only
  pairwise-id:
    saml_name: urn:oasis:names:tc:SAML:attribute:pairwise-id
    reference: SWITCHaai 1.7.3 §2.6.18
    values: single
    syntax: subject-id
    rules: [scope]
  subject-id:
    saml_name: urn:oasis:names:tc:SAML:attribute:subject-id
    reference: SWITCHaai 1.7.3 §2.6.19
    values: single
    syntax: subject-id
    rules: [scope]
  userPassword:
    saml_name: urn:oid:2.5.4.35
    reference: SWITCHaai 1.7.3 §1.2
    syntax: text
    release: never
