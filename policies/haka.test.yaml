defaults:
  profile: haka
  attributes: { sn: Lehto, mail: tuuli@example.org, schacDateOfBirth: 19880314, hetu: 140388-8718 }
cases:
  - name: a service that requests nothing gets nothing
    expect: { released: {} }
  - name: an optional request is enough, except for sensitive data
    service: { requests: [sn, schacDateOfBirth, hetu] }
    authn_context: &mfa https://refeds.org/profile/mfa
    expect: { released: { sn: Lehto } }
  - name: the identity code needs multi-factor authentication
    service: &registry { requires: [schacDateOfBirth, hetu] }
    expect: { released: { schacDateOfBirth: 19880314 } }
  - name: and passes with it
    service: *registry
    authn_context: *mfa
    expect: { released: { schacDateOfBirth: 19880314, hetu: 140388-8718 } }
  - name: what the person keeps private is withheld
    service: { requires: [sn, mail] }
    attributes: { sn: Lehto, mail: tuuli@example.org, schacUserPrivateAttribute: mail }
    expect: { released: { sn: Lehto }, findings: { mail: private } }
  - name: so is all that begins like an entry with a star
    service: { requires: [sn, mail] }
    attributes: { sn: Lehto, mail: tuuli@example.org, schacUserPrivateAttribute: [snail*, mac*, M*] }
    expect: { released: { sn: Lehto } }
  - name: an expired entry cannot log in
    attributes: { sn: Lehto, schacExpiryDate: 20200101000000Z }
    expect: { refused: entry_expired }
