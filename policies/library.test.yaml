cases:
  - name: the licence and a pseudonym pass, and nothing else
    attributes:
      eduPersonEntitlement: [&terms "urn:mace:dir:entitlement:common-lib-terms", "urn:example:payroll"]
      eduPersonScopedAffiliation: [member@example.org, faculty@example.org]
      pairwise-id: b2@example.org
      mail: jo@example.org
    expect:
      released: { eduPersonEntitlement: *terms, eduPersonScopedAffiliation: member@example.org, pairwise-id: b2@example.org }
  - name: a reader with no licence is told so
    attributes: { eduPersonScopedAffiliation: alum@example.org }
    expect: { refused: required_attribute }
  - name: a mail address that travels as the NameID is pointed out
    name_id: jo@example.org
    attributes: { eduPersonEntitlement: *terms, mail: jo@example.org }
    expect: { released: { eduPersonEntitlement: *terms }, findings: { mail: in_name_id } }
