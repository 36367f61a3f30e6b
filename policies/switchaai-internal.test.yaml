defaults:
  profile: switchaai
  service: { requires: [swissEduPersonDateOfBirth] }
  attributes: { sn: Brunner, uid: lbrunner, swissEduPersonDateOfBirth: 20010203, swissEduPersonGender: 2 }
cases:
  - name: the university's own people bring their login name, and what the service requires
    external: false
    expect:
      released: { sn: Brunner, uid: lbrunner, swissEduPersonDateOfBirth: 20010203 }
      rules: { sn: switchaai-core, uid: switchaai-own-people }
  - name: a visitor brings only the core attributes
    expect: { released: { sn: Brunner } }
