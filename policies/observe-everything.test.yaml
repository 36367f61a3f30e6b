cases:
  - name: bad values pass, with their findings
    attributes: &faulty { eduPersonPrincipalName: jo@other.example, schacExpiryDate: 20200101000000Z, "urn:example:a": x }
    expect:
      released: *faulty
      findings: { eduPersonPrincipalName: scope, schacExpiryDate: entry_expired }
  - name: a login name still stays at home
    attributes: { uid: jo }
    expect: { released: {}, findings: { uid: home_only } }
