# SWITCHaai Attribute Specification 1.0 to 1.4.1, for IdPs whose data dates from then.
profile: switchaai-legacy
extends: switchaai

syntaxes:
  affiliation:
    - vocabulary: [faculty, student, staff, alum, member, affiliate, employee, library-walk-in]
    - avoids: '(?i)employee'
      code: vocabulary
      severity: warning
      message: is not used in SWITCHaai; use staff
  swiss-unique-id:
    - scoped
    - matches: '[A-Za-z0-9._%-]+@.*'
      message: may hold only ASCII letters, digits and - . _ % before the @
    - longest: 255
    - matches: '[A-Za-z0-9]{1,64}@.*'
      code: deprecated
      severity: warning
      message: has a form withdrawn in 2017; give new users up to 64 letters or digits before the @

rules:
  missing_member: { severity: warning }

attributes:
  eduPersonTargetedID: { deprecated: false }
  givenName: { values: one-advised, reference: SWITCHaai 1.0 §4.3 }
  sn: { values: one-advised, reference: SWITCHaai 1.0 §4.2 }
