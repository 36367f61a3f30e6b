defaults:
  profile: switchaai
  attributes:
    swissEduPersonUniqueID: &id 730194855102@example.org
    eduPersonAffiliation: [member, student, wizard]
    swissEduPersonStudyBranch3: 4700
    swissEduPersonDateOfBirth: 20010203
    uid: lbrunner
cases:
  - name: the core attributes pass, less their bad values
    expect:
      released: { swissEduPersonUniqueID: *id, eduPersonAffiliation: [member, student] }
      findings: { eduPersonAffiliation: vocabulary }
  - name: study data passes on request, but neither birth date nor login name
    service: { requires: [swissEduPersonStudyBranch3, swissEduPersonDateOfBirth, uid] }
    expect:
      released: { swissEduPersonUniqueID: *id, eduPersonAffiliation: [member, student], swissEduPersonStudyBranch3: 4700 }
  - name: another university's identifier is refused
    attributes: { swissEduPersonUniqueID: 730194855102@other.example }
    expect: { refused: critical_attribute }
